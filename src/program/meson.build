sources += files(
  'command_line.c',
  'exec.c',
  'guard.c',
  'hang_watch.c',
  'output.c',
  'proc_file.c',
  'process_list.c',
  'settle.c',
)
subdir('virtual_time')
