sources += files(
  'exec.c',
  'exec_processes.c',
  'notify.c',
  'program.c',
  'reload.c',
  'service.c',
)
subdir('virtual_time')
