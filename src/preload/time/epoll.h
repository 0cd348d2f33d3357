/* epoll on virtual time. */
#pragma once

#include <signal.h>
#include <sys/epoll.h>

#include "program/virtual_time/protocol.h"

/* As epoll_pwait(), with a deadline. */
int time_epoll_wait(int epoll, struct epoll_event *events, int room, shared_deadline deadline,
                    const sigset_t *mask);
