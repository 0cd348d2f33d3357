/* Who may use the panel: its own page, and programs that are no browser. */
#pragma once

#include <limits.h>

#include "base/problem.h"

#define GUARD_TOKEN_VARIABLE "ENCSIM_PANEL_TOKEN"

enum {
    GUARD_TOKEN_MIN = 16,
    GUARD_TOKEN_MAX = 128,
};

struct panel_guard {
    char prefix[1 + GUARD_TOKEN_MAX + 1]; /* "/TOKEN", with which every path must begin; empty for no token */
    bool loopback;
    char hostname[HOST_NAME_MAX + 1];
};

/* With `token` NULL, one is made up unless the panel listens on `loopback`. */
bool panel_guard_init(struct panel_guard *guard, bool loopback, const char *token, struct problem *problem);

/* A request's path and headers; NULL for a header that it lacks. */
struct panel_guard_request {
    const char *path;
    const char *host;
    const char *origin;
    const char *site; /* Sec-Fetch-Site */
};

/* Gives the path without the token; or NULL, and why in `refusal`. */
const char *panel_guard_admit(const struct panel_guard *guard, const struct panel_guard_request *request,
                              const char **refusal);
