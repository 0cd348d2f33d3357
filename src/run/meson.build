sources += files(
  'assembly.c',
  'load_forecast.c',
  'replay_reload.c',
  'saver.c',
  'scripts.c',
)
