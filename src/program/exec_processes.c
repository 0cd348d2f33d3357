#include "program/exec_processes.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"

static void add_from_file(struct process_list *list, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return;
    char *word = NULL;
    size_t capacity = 0;
    while (getdelim(&word, &capacity, ' ', file) > 0) {
        pid_t pid = (pid_t)strtol(word, NULL, 10);
        if (pid > 0)
            *ARRAY_APPEND(list->pids, list->count) = pid;
    }
    free(word);
    fclose(file);
}

void process_list_add_children(struct process_list *list, pid_t parent)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task", parent);
    DIR *threads = opendir(path);
    if (!threads)
        return;
    for (const struct dirent *thread; (thread = readdir(threads));) {
        snprintf(path, sizeof path, "/proc/%d/task/%.16s/children", parent, thread->d_name);
        if (*thread->d_name != '.')
            add_from_file(list, path);
    }
    closedir(threads);
}

bool process_list_has(const struct process_list *list, pid_t pid)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->pids[i] == pid)
            return true;
    return false;
}
