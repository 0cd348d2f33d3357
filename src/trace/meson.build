sources += files(
  'emcy.c',
  'lss.c',
  'pdo.c',
  'sdo.c',
  'trace.c',
  'value.c',
)
