sources += files(
  'exec.c',
  'exec_processes.c',
  'notify.c',
  'service.c',
)
