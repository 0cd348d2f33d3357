sources += files(
  'candump_log.c',
)
