sources += files(
  'coupling.c',
  'lag.c',
  'playback.c',
  'ramps.c',
  'recording.c',
  'shaft.c',
  'sine.c',
  'units.c',
)
