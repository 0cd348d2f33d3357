sources += files(
  'command_line.c',
  'exec.c',
  'exec_processes.c',
  'guard.c',
  'hang_watch.c',
  'settle.c',
  'output.c',
)
subdir('virtual_time')
