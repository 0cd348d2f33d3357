unit_tests += files(
  'test_base.c',
  'test_byte_queue.c',
  'test_cfg.c',
  'test_limits.c',
  'test_text.c',
)
