/* Serves `rig reload` where no daemon does, as in a replay. The buses must stay, since the log is bound to
 * them. */
#pragma once

#include "run/assembly.h"

struct replay_reloader;

/* `plan` is the one that `assembly` has now. It and the arguments must outlive the reloader. */
struct replay_reloader *replay_reloader_new(struct assembly *assembly, const struct plan *plan, int argc,
                                            char *const argv[]);
/* Free the assembly first, since its plan may be one of the reloader's. NULL is allowed. */
void replay_reloader_free(struct replay_reloader *reloader);
