sources += files(
  'logger.c',
  'outlet.c',
  'recorder.c',
  'saver.c',
  'worker.c',
  'builtin_bus.c',
  'listener.c',
  'live.c',
  'socketcan.c',
  'socketcan/can_socket.c',
  'socketcan/error_frame.c',
  'socketcan/link_setup.c',
  'socketcan/link_watch.c',
  'socketcan/transmitter.c',
  'socketcan/tx_queue.c',
)
subdir('panel')
