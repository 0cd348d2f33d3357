/* For LD_PRELOAD: syncing a file lasts until someone has opened and closed the FIFO $SLOW_DISK_GATE. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

int fsync(int fd)
{
    struct stat status;
    const char *path = getenv("SLOW_DISK_GATE");
    if (!path || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    char byte;
    int gate = open(path, O_RDONLY);
    ssize_t size = read(gate, &byte, 1);
    close(gate);
    return size < 0 ? -1 : 0;
}
