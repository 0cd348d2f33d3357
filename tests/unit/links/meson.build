unit_tests += files(
  'test_error_frame.c',
  'test_slcan.c',
  'test_socketcand.c',
  'test_tx_queue.c',
)
