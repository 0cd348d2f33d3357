/* The configuration file, as man/encsim.conf.5 describes it. */
#pragma once

#include "config/options.h"

/* Adds what the file says to `options`, which the caller clears also after a failure. */
bool config_read(const char *path, struct options *options, struct problem *problem);

/* The same for a file's bytes in memory; `name` is for messages. It opens no file. */
bool config_parse(const char *name, const void *bytes, size_t size, struct options *options,
                  struct problem *problem);
