#include "program/process_list.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "program/proc_file.h"

static void add(void *context, pid_t pid)
{
    struct process_list *list = context;
    *ARRAY_APPEND(list->pids, list->count) = pid;
}

void process_list_add_threads(struct process_list *list, pid_t pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR *threads = opendir(path);
    if (!threads)
        return;
    for (const struct dirent *thread; (thread = readdir(threads));)
        if (*thread->d_name != '.')
            add(list, (pid_t)strtol(thread->d_name, NULL, 10));
    closedir(threads);
}

void process_list_add_children(struct process_list *list, pid_t parent)
{
    struct process_list threads = {0};
    process_list_add_threads(&threads, parent);
    for (size_t i = 0; i < threads.count; i++) {
        struct proc_thread thread = proc_open(parent, threads.pids[i], true);
        proc_read_children(&thread, add, list);
        proc_close(&thread);
    }
    free(threads.pids);
}

bool process_list_has(const struct process_list *list, pid_t pid)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->pids[i] == pid)
            return true;
    return false;
}
