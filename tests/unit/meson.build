unit_tests = [
  'base',
  'slcan',
  'error_frame',
  'tx_queue',
  'cfg',
  'text',
  'shaft',
  'coupling',
]

foreach name : unit_tests
  program = executable(
    'test_' + name,
    'test_' + name + '.c',
    c_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
    dependencies: [encsim, cmocka],
    build_by_default: false,
  )
  test(name, program, suite: 'unit', timeout: 300)
endforeach
