sources += files(
  'byte_stream.c',
  'dbc.c',
  'encoding.c',
  'input_files.c',
  'memory_file.c',
  'on_demand.c',
  'scenario.c',
  'state_dir.c',
  'text.c',
  'text_stream.c',
)
subdir('captures')
subdir('cfg')
subdir('csv')
subdir('eds')
subdir('profile')
