sources += files(
  'exec.c',
  'exec_processes.c',
  'guard.c',
  'output.c',
)
subdir('virtual_time')
