sources += files(
  'compare.c',
  'cycles.c',
  'findings.c',
  'interface_map.c',
  'own_frames.c',
  'replay.c',
  'replies.c',
  'suggestions.c',
)
