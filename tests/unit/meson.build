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

# Each test is a program of its own, and gold links them in a third of the time.
quick_linker = cc.get_supported_link_arguments('-fuse-ld=gold')

foreach source : unit_tests
  program = executable(
    fs.stem(source),
    source,
    c_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
    link_args: quick_linker,
    link_with: stand,
    dependencies: [encsim, cmocka],
    build_by_default: false,
  )
  test(fs.stem(source).substring(5), program, suite: 'unit', timeout: 300)
endforeach
