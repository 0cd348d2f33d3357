foreach name : ['bare', 'probe']
  executable(name, name + '.c', 'wire.c', build_by_default: false)
endforeach
executable('soak', 'soak.c', dependencies: encsim, include_directories: '../tests/unit', build_by_default: false)
