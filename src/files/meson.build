sources += files(
  'cfg.c',
  'cfg_scan.c',
  'cfg_syntax.c',
  'cfg_values.c',
  'encoding.c',
  'text.c',
  'text_stream.c',
)
