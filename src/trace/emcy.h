/* Describes an emergency message, with the meaning that the node's profile or CiA 301 gives its code. */
#pragma once

#include "trace/value.h"

void trace_emcy(const struct trace_subject *subject, const struct frame *frame, struct strbuf *out);
