/* A device's objects as a Markdown table. The pages in docs/devices are made with it. */
#pragma once

#include "device/profile.h"

void object_table_write(const struct profile *profile, struct strbuf *out);
