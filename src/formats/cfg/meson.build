sources += files(
  'cfg.c',
  'scan.c',
  'syntax.c',
  'values.c',
)
