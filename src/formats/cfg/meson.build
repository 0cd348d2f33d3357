sources += files(
  'cfg.c',
  'scan.c',
  'normalise.c',
  'values.c',
)
