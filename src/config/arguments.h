/* encsimd's command line. */
#pragma once

#include "base/strbuf.h"
#include "config/options.h"

/* Adds the flags and nodes to `options`, which the caller clears also after a failure. It reads no file. */
bool arguments_parse(int argc, char *const argv[], struct options *options, struct problem *problem);

void arguments_help(struct strbuf *out);
