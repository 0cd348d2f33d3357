sources += files(
  'alloc.c',
  'byte_queue.c',
  'calendar.c',
  'json.c',
  'name_index.c',
  'number.c',
  'problem.c',
  'real.c',
  'report.c',
  'sha256.c',
  'spelling.c',
  'strbuf.c',
)
