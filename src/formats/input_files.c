#include "formats/input_files.h"

#include <errno.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"

struct input_file {
    dev_t device;
    ino_t inode;
    char *name;
    struct input_file *earlier;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct input_file *latest;
static void *files; /* a tsearch() tree of struct input_file */

static _Thread_local char latest_name[256];
static _Thread_local uint64_t text_hash;

static int compare(const void *first, const void *second)
{
    const struct input_file *a = first;
    const struct input_file *b = second;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->inode > b->inode) - (a->inode < b->inode);
}

static const struct input_file *find(const struct stat *status)
{
    struct input_file *const *found =
        tfind(&(struct input_file){.device = status->st_dev, .inode = status->st_ino}, &files, compare);
    return found ? *found : NULL;
}

void input_files_add(const char *name, const struct stat *status)
{
    snprintf(latest_name, sizeof latest_name, "%s", name);
    pthread_mutex_lock(&lock);
    if (S_ISREG(status->st_mode) && !find(status)) {
        struct input_file *file = xcalloc(1, sizeof *file);
        *file = (struct input_file){status->st_dev, status->st_ino, xstrdup(name), latest};
        latest = file;
        if (!tsearch(file, &files, compare))
            alloc_failed();
    }
    pthread_mutex_unlock(&lock);
}

char *input_files_find(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return NULL;
    pthread_mutex_lock(&lock);
    const struct input_file *file = find(&status);
    pthread_mutex_unlock(&lock);
    return file ? xstrdup(file->name) : NULL;
}

void input_files_list(void (*visit)(void *context, const char *name), void *context)
{
    pthread_mutex_lock(&lock);
    for (const struct input_file *file = latest; file; file = file->earlier)
        visit(context, file->name);
    pthread_mutex_unlock(&lock);
}

/* FNV-1a, with the closing 0 byte, so that the ends of the texts count. */
void input_files_hash_text(const char *text, size_t length)
{
    for (size_t i = 0; i <= length; i++)
        text_hash = (text_hash ^ (unsigned char)text[i]) * UINT64_C(0x100000001B3);
}

uint64_t input_files_take_hash(void)
{
    uint64_t hash = text_hash;
    text_hash = 0;
    return hash;
}

void input_files_done(void)
{
    *latest_name = '\0';
}

/* The exit status is 2 for bad input, and 1 for a failure while running. */
void alloc_failed(void)
{
    if (*latest_name)
        fprintf(stderr,
                "%s: out of memory while taking in this file; make it smaller, or allow more memory\n",
                latest_name);
    else
        fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
    _exit(*latest_name ? 2 : 1);
}
