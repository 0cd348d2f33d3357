/* Writes a DBC file, with which other tools decode and plot a log. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

/*
 * Describes the PDOs and SRDOs as they are now mapped, with each node's EMCY and heartbeat. A DBC knows no
 * buses, so of two uses of one id it keeps the first, and the rig's log gets a warning.
 */
void dbc_write(struct rig *rig, struct strbuf *out);
