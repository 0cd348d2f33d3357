sources += files(
  'assembly.c',
  'judge.c',
  'judge_anytime.c',
  'load_forecast.c',
  'reload.c',
  'replay_reload.c',
  'saver.c',
  'scripts.c',
)
