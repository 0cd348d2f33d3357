sources += files(
  'notify.c',
  'program.c',
  'reload.c',
  'service.c',
)
