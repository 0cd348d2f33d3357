/* Runs the panel's commands, and keeps them as a scenario that does the same again. */
#pragma once

#include "panel/http.h"
#include "rig/rig.h"

/* Zeroed, nothing has been done. */
struct panel_session {
    struct strbuf scenario;
    nanos last_command;
    size_t commands;
    bool full;
};

void session_clear(struct panel_session *session);

/* Runs one `shaft`, `node` or `bus` command. What it prints is added to `output`. */
bool session_run(struct panel_session *session, struct rig *rig, const struct strbuf *line,
                 struct strbuf *output, struct problem *problem);

/* The session must outlive the download. */
struct http_download session_download(const struct panel_session *session);
