microhttpd = dependency('libmicrohttpd', required: get_option('panel'))

page = shared_page_files + files(
  'page/alarms.js',
  'page/api.js',
  'page/details.js',
  'page/dial.js',
  'page/dictionary.js',
  'page/icon.svg',
  'page/index.html',
  'page/led.js',
  'page/main.js',
  'page/nodes.css',
  'page/nodes.js',
  'page/panel.css',
  'page/plot.js',
  'page/progress.js',
  'page/shaft.css',
  'page/shaft.js',
  'page/terminals.js',
  'page/trace.js',
  'page/units.js',
)

if microhttpd.found()
  libraries += microhttpd.partial_dependency(compile_args: true) # See formats/on_demand.h.
  sources += files(
    'guard.c',
    'history.c',
    'http.c',
    'node_view.c',
    'panel.c',
    'progress_view.c',
    'rig_view.c',
    'session.c',
    'trace_view.c',
  )
  sources += custom_target(
    input: page,
    output: 'panel_page.c',
    command: [embed, '@OUTPUT@', 'panel_page', '@INPUT@'],
  )
else
  sources += files('absent.c')
endif
