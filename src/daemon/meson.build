sources += files(
  'launch.c',
  'notify.c',
  'program.c',
  'reload.c',
  'service.c',
)
