sources += files(
  'client.c',
  'loader.c',
  'socket.c',
  'socket_path.c',
  'watch.c',
)
