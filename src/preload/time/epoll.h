/* epoll on virtual time. */
#pragma once

#include <signal.h>
#include <sys/epoll.h>

#include "base/nanos.h"

/* As epoll_pwait(), with a deadline in the rig's time. */
int time_epoll_wait(int epoll, struct epoll_event *events, int room, nanos deadline, const sigset_t *mask);
