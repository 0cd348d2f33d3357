/* The captured frames for a browser: a few at a time in words, or all as a candump log. */
#pragma once

#include "panel/capture.h"
#include "panel/http.h"
#include "trace/trace.h"

enum {
    /* Half the capture, so that a busy bus does not overwrite what is being downloaded. */
    LOG_FRAMES = CAPTURE_FRAMES / 2,
};

struct trace_view {
    struct rig *rig;
    struct capture *capture;
    struct trace *trace;
};

struct trace_query {
    uint64_t from;             /* a frame's number */
    const struct device *only; /* or NULL for all */
    bool cyclic;
};

/* The work is bounded: every event in turn, but of the cyclic frames only the latest. */
void trace_view_json(const struct trace_view *view, const struct trace_query *query, nanos epoch,
                     struct strbuf *out);

/* The latest LOG_FRAMES. The view must outlive the download. */
struct http_download trace_view_download(const struct trace_view *view, nanos epoch);
