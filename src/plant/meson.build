sources += files(
  'coupling.c',
  'course.c',
  'lag.c',
  'leg.c',
  'playback.c',
  'ramps.c',
  'recording.c',
  'shaft.c',
  'sine.c',
  'units.c',
)
