/* The private folder and the file in it that the program's processes map. */
#pragma once

#include "base/problem.h"
#include "program/virtual_time/protocol.h"

struct clock_file {
    char *folder;
    struct shared_clock *clock;
};

bool clock_file_create(struct clock_file *file, struct problem *problem);
/* Removes the folder and all that is in it. A zeroed struct is left alone. */
void clock_file_remove(struct clock_file *file);
