sources += files(
  'arguments.c',
  'change.c',
  'config_file.c',
  'nodes.c',
  'node_options.c',
  'options.c',
  'plan.c',
  'profile_cache.c',
  'scripts.c',
  'settings.c',
  'summary.c',
  'tuning.c',
)
