/* The front panel: one page, served over HTTP. */
#pragma once

#include "io/listener.h"
#include "io/live.h"

struct panel;

/* Logs the address to open. In a build without the panel, it fails and says so. */
struct panel *panel_open(struct live *live, const struct endpoint *endpoint, struct problem *problem);
void panel_close(struct panel *panel);
