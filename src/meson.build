includes = include_directories('.')
sources = [shipped_profiles]
libraries = [jansson, libm, libconfig, libev, libsocketcan, threads, libpcap, zlib]

# A folder includes only the folders above it.
subdir('base')
subdir('can')
subdir('canopen')
subdir('motion')
subdir('encoder')
subdir('rig')
subdir('trace')
subdir('script')
subdir('formats')
subdir('io')
subdir('config')
subdir('run')
subdir('links')
subdir('control')
subdir('panel')
subdir('replay')
subdir('daemon')
subdir('preload')

encsim = declare_dependency(
  link_with: static_library('encsim', sources, include_directories: includes, dependencies: libraries),
  include_directories: includes,
  dependencies: libraries,
)
