sources += files(
  'emcy.c',
  'frame.c',
  'lss.c',
  'pdo.c',
  'sdo.c',
  'value.c',
)
