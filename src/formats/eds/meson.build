sources += files(
  'communication.c',
  'encoder.c',
  'entry.c',
  'import.c',
  'ini.c',
  'node_id.c',
  'objects.c',
  'pdo.c',
  'read.c',
  'value.c',
  'write.c',
)
