sources += files(
  'logger.c',
  'outlet.c',
  'recorder.c',
  'saver.c',
  'worker.c',
)
