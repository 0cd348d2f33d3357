sources += files(
  'alloc.c',
  'number.c',
  'problem.c',
  'report.c',
  'spelling.c',
  'strbuf.c',
)
