/* Who may use the panel: its own page, and programs that are no browser. */
#pragma once

#include <limits.h>

#include "host/panel/http.h"

enum {
    TOKEN_BYTES = 16,
};

struct guard {
    char prefix[1 + 2 * TOKEN_BYTES + 1]; /* "/TOKEN", with which every path must begin; empty on loopback */
    char hostname[HOST_NAME_MAX + 1];
};

bool guard_init(struct guard *guard, const struct endpoint *endpoint, struct problem *problem);

/* Gives the request's path without the token; or NULL, with a refusal in `reply`. */
const char *guard_admit(const struct guard *guard, const struct http_request *request,
                        struct http_reply *reply);
