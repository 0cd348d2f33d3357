sources += files(
  'encoding.c',
  'text.c',
  'text_stream.c',
)
