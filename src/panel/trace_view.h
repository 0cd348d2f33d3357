/* The history's frames for a browser: a few at a time in words, or all as a candump log. */
#pragma once

#include "base/json.h"
#include "panel/history.h"
#include "panel/http.h"
#include "trace/trace.h"

enum {
    /* Half the history, so that a busy bus does not overwrite what is being downloaded. */
    TRACE_VIEW_LOG_FRAMES = HISTORY_FRAMES / 2,
};

struct trace_view {
    struct rig *rig;
    struct history *history;
    struct trace *trace;
};

struct trace_query {
    uint64_t from;             /* a frame's number */
    const struct device *only; /* or NULL for all */
    bool cyclic;
};

/* The work for one request is bounded. It gives every event in turn, but only the latest cyclic frames. */
json_t *trace_view_json(const struct trace_view *view, const struct trace_query *query, nanos epoch);

/* Gives the latest TRACE_VIEW_LOG_FRAMES. The view must outlive the download. */
struct http_download trace_view_download(const struct trace_view *view, nanos epoch);
