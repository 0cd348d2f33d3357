sources += files(
  'assembly.c',
  'saver.c',
)
