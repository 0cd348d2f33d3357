/*
 * While the daemon records the program's output, that goes into a pipe, for which the C library would collect
 * many lines. They would then be late, or lost when the program is killed.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "links/local/protocol.h"

__attribute__((constructor)) static void write_whole_lines(void)
{
    const char *inode = getenv(LOCAL_OUTPUT_VARIABLE);
    struct stat status;
    if (inode && fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode) &&
        status.st_ino == strtoumax(inode, NULL, 10))
        setvbuf(stdout, NULL, _IOLBF, 0);
}
