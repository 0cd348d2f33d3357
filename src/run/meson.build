sources += files(
  'assembly.c',
  'junit.c',
  'load_forecast.c',
  'recent_frames.c',
  'replay_reload.c',
  'saver.c',
  'scripts.c',
  'test_results.c',
)
