unit_tests += files(
  'test_cia401.c',
)
