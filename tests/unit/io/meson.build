unit_tests += files(
  'test_cia401.c',
  'test_vendor_classes.c',
)
