project(
  'encsim',
  'c',
  version: '1.2.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

fs = import('fs')
cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DENCSIM_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-ffp-contract=off', # See base/real.h.
    '-fno-math-errno',
    '-Wcast-qual',
    '-Wconversion',
    '-Wformat=2',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
  ),
  language: 'c',
)
if host_machine.cpu_family() == 'x86'
  add_project_arguments('-msse2', '-mfpmath=sse', language: 'c') # See base/real.h.
endif
if cc.get_id() == 'clang'
  add_project_arguments('-Wno-missing-field-initializers', language: 'c') # See .clang-tidy.
endif

if get_option('fuzz')
  sanitizers = '-fsanitize=fuzzer-no-link,address,undefined'
  add_project_arguments(sanitizers, '-fno-sanitize-recover=all', language: 'c')
  add_project_link_arguments(sanitizers, language: 'c')
endif

libm = cc.find_library('m')
libconfig = dependency('libconfig')
libev = cc.find_library('ev', has_headers: 'ev.h') # Debian ships no pkg-config file for it.
libsocketcan = dependency('libsocketcan')
jansson = dependency('jansson')
libpcap = dependency('libpcap').partial_dependency(compile_args: true) # See src/formats/on_demand.h.
zlib = dependency('zlib')
threads = dependency('threads')

pkgdatadir = get_option('datadir') / 'encsim'
docdir = get_option('datadir') / 'doc' / 'encsim'

embed = find_program('scripts/embed.py')
bundle_page = find_program('scripts/bundle_page.py')

subdir('profiles')
subdir('src')

encsimd = executable('encsimd', 'src/encsimd.c', dependencies: encsim_for_daemon, install: true)
encsimctl = executable('encsimctl', 'src/encsimctl.c', dependencies: encsim, install: true)

subdir('systemd')
subdir('tools')
subdir('examples')
subdir('tests')
subdir('bench')

install_man('man/encsim-commands.7', 'man/encsim.conf.5', 'man/encsimctl.1', 'man/encsimd.8')
install_data(
  'completion/encsimctl',
  'completion/encsimd',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
install_data('README.md', install_dir: docdir)
install_subdir('conf', install_dir: docdir)
install_subdir('docs', install_dir: docdir)
install_subdir(
  'examples',
  install_dir: docdir,
  exclude_directories: ['__pycache__', '.pytest_cache'],
  exclude_files: ['meson.build'],
)

# The units read /etc/encsim whatever the prefix, and an installation must not replace a rig's configuration.
meson.add_install_script('scripts/install-conf', files('conf/encsim.conf'), '/etc/encsim/encsim.conf')
