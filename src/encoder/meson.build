sources += files(
  'profile.c',
  'roles.c',
)
