/* Writes the frames of a rig down: --log as a candump log or a capture, and --trace in words. */
#pragma once

#include "io/live.h"
#include "io/logger.h"

struct recorder;

/* `log` is a path, "-" or NULL. With `live`, the log has wall-clock times and nothing ever waits. */
struct recorder *recorder_open(struct rig *rig, struct live *live, struct logger *logger, const char *log,
                               bool trace, struct problem *problem);
/* Says whether the log could be written. A reader that has gone is no failure. */
bool recorder_close(struct recorder *recorder);

/* Records the bus's frames under this name, until it is forgotten or the recorder is closed. */
void recorder_watch(struct recorder *recorder, struct bus *bus, const char *interface);
void recorder_forget(struct recorder *recorder, const struct bus *bus);

/* Also reports what went wrong since the last time. */
void recorder_flush(struct recorder *recorder);
/* Whether the log goes to standard output, and its reader has gone. */
bool recorder_reader_gone(const struct recorder *recorder);
