sources += files(
  'notify.c',
  'service.c',
)
