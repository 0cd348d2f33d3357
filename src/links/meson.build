sources += files(
  'link.c',
  'links.c',
  'socketcan/can_socket.c',
  'socketcan/error_frame.c',
  'socketcan/interface.c',
  'socketcan/netdev.c',
  'socketcan/transmitter.c',
  'socketcan/tx_queue.c',
  'tcp/output.c',
  'tcp/server.c',
  'tcp/slcan_link.c',
  'tcp/socketcand_link.c',
)
subdir('local')
