unit_tests += files(
  'test_commands.c',
  'test_faults.c',
)
