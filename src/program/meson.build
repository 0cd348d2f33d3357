sources += files(
  'exec.c',
  'exec_processes.c',
)
subdir('virtual_time')
