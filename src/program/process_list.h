/* Lists processes by descent. It reads /proc only for the processes that it lists. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct process_list {
    pid_t *pids;
    size_t count;
};

/* Appends the ids of the threads of a process. */
void process_list_add_threads(struct process_list *list, pid_t pid);
/* Appends the children of all the threads of `parent`. */
void process_list_add_children(struct process_list *list, pid_t parent);

bool process_list_has(const struct process_list *list, pid_t pid);
