sources += files(
  'emcy.c',
  'lss.c',
  'pdo.c',
  'pdo_layout.c',
  'sdo.c',
  'trace.c',
  'value.c',
)
