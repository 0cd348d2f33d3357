unit_tests += files(
  'test_status.c',
  'test_wire.c',
)
