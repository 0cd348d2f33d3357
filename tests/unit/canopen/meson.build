unit_tests += files(
  'test_siko_services.c',
)
