sources += files(
  'logger.c',
  'outlet.c',
  'recorder.c',
  'saver.c',
  'worker.c',
  'builtin_bus.c',
  'listener.c',
  'live.c',
)
