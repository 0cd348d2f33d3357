sources += files(
  'analog.c',
  'digital.c',
  'io.c',
  'objects.c',
  'status.c',
)
