unit_tests += files(
  'test_cams.c',
  'test_cia406.c',
  'test_cia406_values.c',
  'test_eds.c',
  'test_profiles.c',
  'test_properties.c',
  'test_sensor.c',
  'test_sgh10.c',
  'test_vendors.c',
  'test_wv5800m.c',
  'test_wv58m.c',
  'test_wv58mr.c',
)
