/*
 * The program of --exec. The daemon adopts its orphans, so every process that the program ever starts stays a
 * descendant of the daemon until it ends.
 */
#pragma once

#include <sys/types.h>

#include "links/local/local.h"
#include "program/output.h"
#include "program/process_list.h"

struct exec;

struct exec_owner {
    /* The command has ended by itself, with this exit status, or 128 plus the number of a signal. */
    void (*ended)(void *context, int status);
    /* exec_give_up() has killed the command. */
    void (*stuck)(void *context, const char *reason);
    /* After exec_end_run(), the last frames have been on the bus. It is to end the run. */
    void (*drained)(void *context, int status);
    /* Called again and again while exec_free() waits for the processes to end. It may be NULL. */
    void (*waiting)(void *context);
    void *context;
};

/* Makes a folder that only this user can enter, and gives a path in it for the control socket. */
char *exec_private_path_new(struct problem *problem);
/* Removes that folder, which must be empty by now. */
void exec_private_path_free(char *path);

/* Checks that the library is there and can serve the command. It starts nothing yet. */
struct exec *exec_new(struct live *live, struct local *local, const char *command, const char *control_path,
                      struct exec_owner owner, struct problem *problem);
/* Sends SIGTERM to all the program's processes, and SIGKILL to those that are left after two seconds. */
void exec_free(struct exec *exec);

/* From the next start on, the listener gets each line that the program prints. */
bool exec_record_output(struct exec *exec, struct output_listener listener, struct problem *problem);

/* Adds a variable to the environment of each later start. */
void exec_set_variable(struct exec *exec, const char *name, const char *value);

/*
 * Starts the command. If it has run before, exec_kill() comes first. On virtual time the start is left
 * pending, so that the program sees the result of all the commands of this instant.
 */
bool exec_start(struct exec *exec, struct problem *problem);
bool exec_start_is_pending(const struct exec *exec);
bool exec_finish_start(struct exec *exec, struct problem *problem);
/* Kills all the program's processes and waits until they are gone. Nothing that they have sent but the daemon
 * has not read reaches a bus, and the owner's `ended` is not called. A timer of the rig may call this. */
void exec_kill(struct exec *exec);

/* Kills a program that is stuck, and tells the owner. Do not call it from inside a timer. */
void exec_give_up(struct exec *exec, const char *reason);

/* Calls the owner's `drained` with this status, as soon as the last frames of the command have been on the
 * bus. */
void exec_end_run(struct exec *exec, int status);

/* The command's own process, or 0 if it has ended or its start is pending. */
pid_t exec_pid(const struct exec *exec);

/* All the program's processes, orphans included, each before its children. The caller frees `pids`. */
struct process_list exec_processes(const struct exec *exec);
