sources += files(
  'alloc.c',
  'json.c',
  'name_index.c',
  'number.c',
  'problem.c',
  'real.c',
  'report.c',
  'spelling.c',
  'strbuf.c',
)
