# Each target, and how many inputs its short run tries: a few seconds' worth.
fuzz_runs = {
  'candump': 100000,
  'capture': 30000,
  'commands': 3000,
  'config': 20000,
  'csv': 20000,
  'eds': 3000,
  'frames': 3000,
  'local': 5000,
  'memory': 10000,
  'profile': 3000,
  'slcan': 100000,
  'socketcand': 100000,
}

testbed = static_library('testbed', 'testbed.c', dependencies: encsim)

foreach name, runs : fuzz_runs
  program = executable(
    'fuzz_' + name,
    'fuzz_' + name + '.c',
    link_args: '-fsanitize=fuzzer',
    link_with: testbed,
    dependencies: encsim,
  )
  test(
    name,
    find_program('run'),
    args: [program, '-seed=1', '-runs=@0@'.format(runs)],
    suite: 'fuzz',
    timeout: 900,
  )
endforeach
