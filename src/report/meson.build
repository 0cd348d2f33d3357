sources += files(
  'junit.c',
  'recent_frames.c',
  'routine_frames.c',
  'test_results.c',
  'timeline.c',
  'timeline_pack.c',
  'timeline_recorder.c',
  'timeline_values.c',
)
