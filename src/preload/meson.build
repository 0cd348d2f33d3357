# The library that goes into other programs. It links only libc and exports only what is marked EXPORT.
preload_sources = files('real.c')
if fs.exists('time/meson.build')
  subdir('time')
endif

preload = shared_module(
  'encsim-preload',
  preload_sources,
  include_directories: includes,
  # With these macros, libc's headers would rename or inline the functions that the library defines.
  c_args: ['-U_FILE_OFFSET_BITS', '-U_TIME_BITS', '-U_FORTIFY_SOURCE', '-fno-sanitize=all'],
  link_args: ['-fno-sanitize=all', '-Wl,-z,defs', '-Wl,-z,now'],
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_sanitize=none', 'b_coverage=false'],
  install: true,
  install_dir: get_option('libdir') / 'encsim',
)
