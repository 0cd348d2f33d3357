/* The drive behind `shaft NAME follow`. It belongs to the shaft, and lasts until another motion takes over.
 */
#pragma once

#include "rig/rig.h"

/* `line` begins with the command. The follower keeps a copy, to parse again after a reload. */
bool follower_start(struct rig *rig, nanos now, const char *line, struct problem *problem);
