cmocka = dependency('cmocka', required: false)
if cmocka.found()
  subdir('unit')
endif

if get_option('fuzz')
  subdir('fuzz')
endif
subdir('preload')
