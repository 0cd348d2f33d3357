includes = include_directories('.')
sources = [shipped_profiles]
libraries = [jansson, libm, libconfig, libev, libsocketcan, threads, libpcap, zlib]

# A folder includes only the folders above it.
subdir('base')
subdir('can')
subdir('canopen')
subdir('plant')
subdir('device')
subdir('rig')
subdir('trace')
subdir('script')
subdir('formats')
subdir('io')
subdir('config')
subdir('report')
subdir('run')
subdir('links')
subdir('control')
subdir('panel')
subdir('replay')
subdir('program')
subdir('search')
subdir('daemon')
subdir('preload')

# A frame passes through many small functions in many files, so the daemon gains a fifth of its speed from
# link-time optimisation. The other programs take the objects' ordinary code, which links much more quickly.
daemon_lto = (
  get_option('daemon_lto') and cc.get_id() == 'gcc' and get_option('optimization') in ['2', '3']
  and get_option('b_sanitize') == 'none' and not get_option('b_lto')
)
library = static_library(
  'encsim',
  sources,
  c_args: daemon_lto ? ['-flto', '-ffat-lto-objects'] : [],
  include_directories: includes,
  dependencies: libraries,
)
encsim_base = declare_dependency(link_with: library, include_directories: includes, dependencies: libraries)
encsim = declare_dependency(dependencies: encsim_base, link_args: daemon_lto ? ['-fno-lto'] : [])
encsim_for_daemon = declare_dependency(dependencies: encsim_base, link_args: daemon_lto ? ['-flto=auto'] : [])
