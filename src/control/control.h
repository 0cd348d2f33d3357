/* The Unix socket that encsimctl talks to. */
#pragma once

#include "io/live.h"

struct control;

/*
 * With `path` NULL it picks a default place that encsimctl finds and no other daemon holds; `label` (the
 * first bus's interface or port) goes into that name.
 */
struct control *control_open(struct live *live, const char *path, const char *label, struct problem *problem);
void control_close(struct control *control);

const char *control_socket_path(const struct control *control);
