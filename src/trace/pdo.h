/* Describes a PDO or SRDO by the node's present mapping, or the remote request for one. */
#pragma once

#include "trace/value.h"

void trace_pdo(const struct trace_subject *subject, const struct channel *channel, const struct frame *frame,
               struct strbuf *out);
