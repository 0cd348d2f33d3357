unit_tests += files(
  'test_events.c',
  'test_frame_faults.c',
  'test_heap.c',
  'test_master_rules.c',
  'test_reload.c',
  'test_status.c',
  'test_wire.c',
  'test_wire_queue.c',
)
