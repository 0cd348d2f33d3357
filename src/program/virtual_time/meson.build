sources += files(
  'clock_file.c',
  'deadlines.c',
  'pace.c',
  'probe.c',
  'processor.c',
  'settings.c',
  'stalls.c',
  'system_calls.c',
  'threads.c',
  'virtual_time.c',
  'waits.c',
)
