/* The link that offers every bus by its name in socketcand's protocol, on one TCP port. */
#pragma once

#include "links/link.h"

extern const struct link_ops socketcand_link;
