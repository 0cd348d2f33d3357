sources += files(
  'catalog.c',
  'device.c',
  'object_table.c',
  'objects.c',
  'traits.c',
)
