sources += files(
  'exec.c',
  'exec_processes.c',
  'output.c',
)
subdir('virtual_time')
