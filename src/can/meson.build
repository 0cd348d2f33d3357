sources += files(
  'candump.c',
  'candump_parse.c',
  'pcap.c',
  'slcan.c',
)
