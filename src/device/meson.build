sources += files(
  'classes.c',
  'errors.c',
  'implemented.c',
  'instance.c',
  'leds.c',
  'profile.c',
)

subdir('drive')
subdir('encoder')
subdir('io')
