sources += files(
  'adapter.c',
  'backlog.c',
  'bcm.c',
  'bcm_rx.c',
  'bcm_tx.c',
  'connection.c',
  'environment.c',
  'executable.c',
  'hub.c',
  'interfaces.c',
  'local.c',
  'server.c',
)

# Where the programs look for the preloaded library. The relative path serves a prefix that has been moved.
program_folder = get_option('prefix') / get_option('bindir')
library_folder = get_option('prefix') / get_option('libdir') / 'encsim'
library_paths = configuration_data()
library_paths.set_quoted('INSTALLED_PROGRAM_FOLDER', program_folder)
library_paths.set_quoted('INSTALLED_LIBRARY_FOLDER', library_folder)
library_paths.set_quoted('LIBRARY_FROM_PROGRAMS', '..' / get_option('libdir') / 'encsim')
configure_file(output: 'library_paths.h', configuration: library_paths)
