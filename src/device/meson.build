subdir('encoder')
