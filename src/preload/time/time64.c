/* On a 32-bit system, the wrappers once more, for the programs that are built with a 64-bit time_t. */
#if __SIZEOF_LONG__ == 4
#define _FILE_OFFSET_BITS 64
#define _TIME_BITS 64

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "preload/time/wrap_clocks.c"
#include "preload/time/wrap_locks.c"
#include "preload/time/wrap_polls.c"
#include "preload/time/wrap_timers.c"
/* NOLINTEND(bugprone-suspicious-include) */
#endif
