unit_tests += files(
  'test_reload.c',
  'test_status.c',
  'test_wire.c',
  'test_wire_queue.c',
)
