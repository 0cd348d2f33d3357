/* What is known of the system calls in which a thread can be blocked. */
#pragma once

#include "program/proc_file.h"

enum call_kind {
    CALL_OTHER,
    CALL_READS,  /* its first argument is the descriptor */
    CALL_WRITES, /* likewise */
    CALL_OPENS,  /* it waits for the other end of a FIFO, or for a terminal */
    CALL_NO_IO,  /* no descriptor can end it */
};

enum call_kind system_call_kind(const struct proc_call *call);
/* Whether the kernel will end it by the real clock. */
bool system_call_has_timeout(const struct proc_call *call);
/* NULL for a call that is not known. */
const char *system_call_name(const struct proc_call *call);
