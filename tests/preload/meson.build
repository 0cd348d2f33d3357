oracle = executable(
  'oracle',
  'oracle.c',
  'oracle_bcm.c',
  'oracle_interfaces.c',
  'oracle_process.c',
  'oracle_raw.c',
  'oracle_receive.c',
  dependencies: threads,
)
executable('harmless', 'harmless.c', dependencies: threads)
