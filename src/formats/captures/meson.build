libraries += [dependency('libpcap'), dependency('zlib')]
sources += files(
  'busmaster.c',
  'candump.c',
  'canutils.c',
  'duplicates.c',
  'fields.c',
  'file.c',
  'gzip.c',
  'log.c',
  'pcap.c',
  'peak.c',
  'python_can.c',
  'table.c',
  'vector_asc.c',
  'vector_blf.c',
)
