sources += files(
  'act.c',
  'condition.c',
  'node.c',
  'parse.c',
  'program.c',
  'script.c',
  'shaft.c',
  'words.c',
)
