sources += files(
  'console.c',
  'html.c',
  'html_audit.c',
  'html_budget.c',
  'html_tests.c',
  'junit.c',
  'provenance.c',
  'recent_frames.c',
  'result.c',
  'result_pack.c',
  'routine_frames.c',
  'story.c',
  'timeline.c',
  'timeline_compare.c',
  'timeline_json.c',
  'timeline_recorder.c',
  'timeline_values.c',
)

# The panel uses these too.
shared_page_files = files('page/dom.js', 'page/chart.js', 'page/theme.css')

# A script comes after those that it imports.
report_page_files = shared_page_files + files(
  'page/parts.js',
  'page/events.js',
  'page/plots.js',
  'page/tests.js',
  'page/audit.js',
  'page/report.js',
  'page/report.css',
  'page/plots.css',
)
report_page = custom_target(
  input: ['page/report.html', report_page_files],
  output: 'report_page.html',
  command: [bundle_page, '@OUTPUT@', '@INPUT@'],
)
sources += custom_target(
  input: report_page,
  output: 'report_page.c',
  command: [embed, '@OUTPUT@', 'report_page', '@INPUT@'],
)
