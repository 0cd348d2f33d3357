includes = include_directories('.')
sources = [shipped_profiles]
libraries = [libm, libconfig, libev, libsocketcan, threads]

# A folder includes only the folders above it.
subdir('base')
subdir('can')
subdir('canopen')
subdir('motion')
subdir('encoder')
subdir('rig')
subdir('files')
subdir('host')

encsim = declare_dependency(
  link_with: static_library('encsim', sources, include_directories: includes, dependencies: libraries),
  include_directories: includes,
  dependencies: libraries,
)
