sources += files(
  'candump.c',
  'candump_parse.c',
  'frame_length.c',
  'pcap.c',
  'hex.c',
  'slcan.c',
  'socketcand.c',
)
