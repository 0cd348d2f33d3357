sources += files(
  'alloc.c',
  'name_index.c',
  'number.c',
  'problem.c',
  'real.c',
  'report.c',
  'spelling.c',
  'strbuf.c',
)
