/* The front panel: one page, served over HTTP. */
#pragma once

#include "io/listener.h"
#include "io/live.h"
#include "io/logger.h"

struct panel;

/* Logs the address to open. In a build without the panel, it fails and says so. */
struct panel *panel_open(struct live *live, struct logger *logger, const struct endpoint *endpoint,
                         struct problem *problem);
/* If a page is open, it first tells that page that the run has ended. That takes at most 1.5 s. */
void panel_close(struct panel *panel);
