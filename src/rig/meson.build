sources += files(
  'trace.c',
  'trace_emcy.c',
  'trace_lss.c',
  'trace_pdo.c',
  'trace_sdo.c',
  'trace_value.c',
)
