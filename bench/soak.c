/* A simulated day of 127 nodes under a hostile master, with motions and faults. It prints the heap's size. */
#include <err.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "hostile.h"
#include "rig/bus.h"
#include "run/assembly.h"
#include "script/script.h"

#define HOUR (3600 * SECOND)

/* Without the new start each minute, the master would soon have talked every node off its id. */
static const char story[] = "repeat\n"
                            "shaft main sweep 0rev 9rev at 300rpm accel 900rpm/s\n"
                            "node 1-40 fault backlash 3deg for 20s\n"
                            "node 30-60 fault pdo-drop 10% for 10s\n"
                            "wait 15s\n"
                            "shaft main follow 205 i16@0 speed 0.01rpm lag 50ms\n"
                            "node 50-90 fault sdo-delay 1s for 5s\n"
                            "node 80-127 fault bus-off for 1s\n"
                            "wait 15s\n"
                            "shaft main stop\n"
                            "node all fault emcy 0x5000 for 1s\n"
                            "wait 30s\n"
                            "node all power cycle\n"
                            "end\n";

int main(void)
{
    static const char *const words[] = {"soak",        "wv58m:1-31",   "wv58mr:32",     "wv58mr:34",
                                        "sgh10:36-66", "cia406:67-70", "wv5800m:71-127"};
    char *arguments[COUNT_OF(words) + 1] = {NULL};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        arguments[i] = xstrdup(words[i]);
    struct problem problem;
    struct plan *plan = plan_load(COUNT_OF(words), arguments, NULL, NULL, &problem);
    struct assembly *assembly = assembly_new(1, NULL, NULL, NULL);
    struct rig *rig = assembly_rig(assembly);
    struct command_list *list = NULL;
    if (!plan || !assembly_apply(assembly, plan, 0, &(struct assembly_changes){0}, &problem) ||
        !(list = command_list_parse(rig, &(struct command_source){.text = story}, &problem)))
        errx(1, "%s", problem.text);
    script_start(rig, 0, list, &(struct script_sink){0});

    uint64_t seed = 1;
    for (nanos now = 0; now <= 24 * HOUR; now += 20 * MILLISECOND) {
        struct frame frame = hostile_frame(rig, &seed);
        rig_run_commands(rig, now);
        bus_receive(rig_bus(rig, 0), now, &frame, NULL);
        if (now % (3 * HOUR) == 0)
            printf("hour %2d: %11llu frames, heap %zu KiB\n", (int)(now / HOUR),
                   (unsigned long long)bus_load(rig_bus(rig, 0), now).frames, mallinfo2().uordblks / 1024);
    }
    exit(0);
}
