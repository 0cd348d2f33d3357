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

# The panel uses these too.
shared_page_files = files('page/chart.js', 'page/dom.js', 'page/theme.css')
