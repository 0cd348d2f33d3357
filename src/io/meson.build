sources += files(
  'clock.c',
  'listener.c',
  'live.c',
  'logger.c',
  'output_file.c',
  'recorder.c',
  'worker.c',
  'writer.c',
)
