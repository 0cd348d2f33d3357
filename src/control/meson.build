sources += files(
  'client.c',
  'loader.c',
  'peer.c',
  'run_program.c',
  'screen.c',
  'socket.c',
  'socket_path.c',
)
