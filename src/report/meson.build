sources += files(
  'junit.c',
  'recent_frames.c',
  'test_results.c',
)
