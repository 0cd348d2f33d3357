sources += files(
  'cells.c',
  'clock.c',
  'heading.c',
  'layout.c',
  'read.c',
)
