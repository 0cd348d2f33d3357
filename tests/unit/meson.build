unit_tests = []
subdir('base')
subdir('canopen')
subdir('captures')
subdir('drive')
subdir('encoder')
subdir('io')
subdir('links')
subdir('plant')
subdir('report')
subdir('rig')
subdir('script')

stand = static_library('stand', 'stand.c', dependencies: [encsim, cmocka], build_by_default: false)

foreach source : unit_tests
  program = executable(
    fs.stem(source),
    source,
    c_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
    link_with: stand,
    dependencies: [encsim, cmocka],
    build_by_default: false,
  )
  test(fs.stem(source).substring(5), program, suite: 'unit', timeout: 300)
endforeach
