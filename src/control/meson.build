sources += files(
  'client.c',
  'loader.c',
  'peer.c',
  'run_program.c',
  'socket.c',
  'socket_path.c',
  'watch.c',
)
