sources += files(
  'listener.c',
  'live.c',
  'logger.c',
  'recorder.c',
  'worker.c',
  'writer.c',
)
