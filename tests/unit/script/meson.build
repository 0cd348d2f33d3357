unit_tests += files(
  'test_commands.c',
  'test_conditions.c',
  'test_fault_options.c',
  'test_faults.c',
  'test_grammar.c',
  'test_instants.c',
  'test_machine.c',
  'test_tests.c',
  'test_values.c',
)
