/* Takes the panel's place in a build without it. */
#include "panel/panel.h"

struct panel *panel_open(struct live *live, struct logger *logger, const struct endpoint *endpoint,
                         struct problem *problem)
{
    (void)live, (void)logger, (void)endpoint;
    problem_set(problem, "this encsimd was built without the panel; install libmicrohttpd-dev and build it "
                         "with -Dpanel=enabled");
    return NULL;
}

void panel_close(struct panel *panel)
{
    (void)panel;
}
