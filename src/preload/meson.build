# The library that goes into other programs. It links only libc and exports only what is marked EXPORT.
preload_sources = files(
  '../links/local/executable.c',
  'can_options.c',
  'can_receive.c',
  'can_send.c',
  'can_socket.c',
  'can_stamps.c',
  'daemon_table.c',
  'descriptors.c',
  'interface.c',
  'line_buffer.c',
  'message.c',
  'real.c',
  'route.c',
  'wrap_dlsym.c',
  'wrap_exec.c',
  'wrap_receive.c',
  'wrap_send.c',
  'wrap_sockets.c',
)
subdir('time')

preload = shared_module(
  'encsim-preload',
  preload_sources,
  include_directories: includes,
  # With the first three macros, libc's headers would rename or inline the functions that the library defines.
  c_args: [
    '-U_FILE_OFFSET_BITS',
    '-U_TIME_BITS',
    '-U_FORTIFY_SOURCE',
    '-fno-sanitize=all',
    # The wrapper of dlsym() must end in a jump, also in a build that is not optimised.
    '-O2',
    '-foptimize-sibling-calls',
  ],
  link_args: [
    '-fno-sanitize=all',
    '-Wl,-z,defs',
    '-Wl,-z,now',
    '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  ],
  link_depends: 'exports.map',
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_sanitize=none', 'b_coverage=false'],
  install: true,
  install_dir: get_option('libdir') / 'encsim',
)
