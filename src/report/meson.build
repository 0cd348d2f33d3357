sources += files(
  'junit.c',
  'recent_frames.c',
  'routine_frames.c',
  'result.c',
  'result_pack.c',
  'terminal.c',
  'timeline.c',
  'timeline_pack.c',
  'timeline_recorder.c',
  'timeline_values.c',
)
