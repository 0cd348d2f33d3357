sources += files(
  'assembly.c',
  'load_forecast.c',
  'saver.c',
)
