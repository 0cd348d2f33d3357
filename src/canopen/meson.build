sources += files(
  'behaviour.c',
  'dictionary.c',
  'memory.c',
  'protocol.c',
  'traits.c',
  'value.c',
)
