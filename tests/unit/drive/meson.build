unit_tests += files(
  'test_drive_faults.c',
  'test_drive_files.c',
  'test_drive_modes.c',
  'test_drive_properties.c',
  'test_drive_states.c',
  'test_homing.c',
  'test_plant.c',
)
