unit_tests = [
  'base',
  'cfg',
  'cia406',
  'commands',
  'coupling',
  'csv',
  'eds',
  'error_frame',
  'faults',
  'profiles',
  'properties',
  'sgh10',
  'shaft',
  'siko_services',
  'slcan',
  'text',
  'tx_queue',
  'wv5800m',
  'wv58m',
  'wv58mr',
]

stand = static_library('stand', 'stand.c', dependencies: [encsim, cmocka], build_by_default: false)

foreach name : unit_tests
  program = executable(
    'test_' + name,
    'test_' + name + '.c',
    c_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
    link_with: stand,
    dependencies: [encsim, cmocka],
    build_by_default: false,
  )
  test(name, program, suite: 'unit', timeout: 300)
endforeach
