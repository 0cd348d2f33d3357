sources += files(
  'child.c',
  'order.c',
  'runner.c',
  'split.c',
)
subdir('audit')
