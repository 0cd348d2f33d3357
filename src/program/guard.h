/*
 * A small process that outlives the daemon. If the daemon dies without cleaning up, as after kill -9, the
 * guard ends the program of --exec and removes the private folders. A process has at most one guard.
 */
#pragma once

/* Call it before any thread, folder or program is made. Without a guard, the run goes on unguarded. */
void guard_start(void);
/* The daemon has cleaned up by itself. */
void guard_stop(void);

/* Makes "PARENT/NAME-RANDOM" for this user alone, and returns that path to be freed; or NULL with errno set.
 */
char *guard_make_folder(const char *parent, const char *name);
/* Removes the folder and the files in it. */
void guard_remove_folder(const char *path);
