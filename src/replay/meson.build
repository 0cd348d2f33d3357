sources += files(
  'interface_map.c',
  'own_frames.c',
  'replay.c',
)
