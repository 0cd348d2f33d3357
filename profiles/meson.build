profiles = files(
  'cia301-common.cfg',
  'cia401.cfg',
  'cia402.cfg',
  'cia406.cfg',
  'sgh10.cfg',
  'siko-common.cfg',
  'wh5800m.cfg',
  'wh58m.cfg',
  'wh58mr.cfg',
  'wv5800m.cfg',
  'wv58m.cfg',
  'wv58mr.cfg',
)

# The programs carry their own copies; the installed ones are to read and to copy from.
shipped_profiles = custom_target(
  input: profiles,
  output: 'shipped_profiles.c',
  command: [embed, '@OUTPUT@', 'shipped_profiles', '@INPUT@'],
)
install_data(profiles, install_dir: pkgdatadir / 'profiles')
