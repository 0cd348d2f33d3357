/* Describes the frames of CiA 305's layer setting services. */
#pragma once

#include "base/strbuf.h"
#include "can/frame.h"

void trace_lss_request(const struct frame *frame, struct strbuf *out);
void trace_lss_reply(const struct frame *frame, struct strbuf *out);
