#include "program/virtual_time/clock_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/alloc.h"
#include "program/guard.h"

/* Memory comes first, because a file on a disk is written back and stamped while the program runs. */
static char *make_folder(void)
{
    const char *parents[] = {"/dev/shm", getenv("TMPDIR"), "/tmp"};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        if (!parents[i] || parents[i][0] != '/')
            continue;
        char *folder = guard_make_folder(parents[i], "encsim-clock");
        if (folder)
            return folder;
    }
    return NULL;
}

static struct shared_clock *map_file(const char *folder)
{
    char *path = xasprintf("%s/" SHARED_CLOCK_FILE, folder);
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    free(path);
    if (fd < 0)
        return NULL;
    /* Without the room set aside, a full file system would show as SIGBUS later. */
    void *memory = MAP_FAILED;
    if ((errno = posix_fallocate(fd, 0, sizeof(struct shared_clock))) == 0)
        memory = mmap(NULL, sizeof(struct shared_clock), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    return memory == MAP_FAILED ? NULL : memory;
}

bool clock_file_create(struct clock_file *file, struct problem *problem)
{
    file->folder = make_folder();
    file->clock = file->folder ? map_file(file->folder) : NULL;
    if (!file->clock)
        return problem_set(problem, "cannot make the file of the virtual clock in %s: %s",
                           file->folder ? file->folder : "/dev/shm or /tmp", strerror(errno));
    file->clock->magic = SHARED_CLOCK_MAGIC;
    return true;
}

void clock_file_remove(struct clock_file *file)
{
    if (file->clock)
        munmap(file->clock, sizeof *file->clock);
    if (file->folder)
        guard_remove_folder(file->folder);
    free(file->folder);
    *file = (struct clock_file){0};
}
