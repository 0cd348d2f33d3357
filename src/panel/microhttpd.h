/*
 * libmicrohttpd, loaded on demand. It brings GnuTLS and several more libraries with it, which would cost
 * every daemon without a panel megabytes and milliseconds.
 */
#pragma once

#include <microhttpd.h>

#include "base/problem.h"

#define MICROHTTPD_FUNCTIONS(X)      \
    X(add_connection)                \
    X(add_response_header)           \
    X(create_response_from_buffer)   \
    X(create_response_from_callback) \
    X(destroy_response)              \
    X(get_daemon_info)               \
    X(get_timeout)                   \
    X(lookup_connection_value)       \
    X(queue_response)                \
    X(resume_connection)             \
    X(run)                           \
    X(start_daemon)                  \
    X(stop_daemon)                   \
    X(suspend_connection)

/* Its functions, without their MHD_ prefix. */
struct microhttpd {
#define X(name) __typeof__(MHD_##name) *name; /* NOLINT(bugprone-macro-parentheses): it is a declarator */
    MICROHTTPD_FUNCTIONS(X)
#undef X
};

/* The library stays loaded until the process ends. */
bool microhttpd_load(struct microhttpd *functions, struct problem *problem);
