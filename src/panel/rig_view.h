/* The whole rig for a browser. Each view is added as members of a JSON object; their lists are in one order.
 */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

/* What holds until the rig's generation changes. */
void rig_view_layout(struct rig *rig, struct strbuf *out);

/* What changes. A page asks for it many times a second, so it is kept short. */
void rig_view_state(struct rig *rig, struct strbuf *out);

/* No shaft moves, and nothing is due soon. */
bool rig_view_is_still(struct rig *rig);
