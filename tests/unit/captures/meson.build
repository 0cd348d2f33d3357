unit_tests += files(
  '../trace/test_meanings.c',
  '../trace/test_trace.c',
  'test_candump.c',
  'test_csv.c',
  'test_formats.c',
)
