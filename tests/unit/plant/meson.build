unit_tests += files(
  'test_coupling.c',
  'test_course.c',
  'test_real.c',
  'test_shaft.c',
)
