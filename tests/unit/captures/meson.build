unit_tests += files(
  'test_csv.c',
)
