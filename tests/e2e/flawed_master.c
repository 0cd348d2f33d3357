/*
 * flawed_master FLAW: starts node 1 after each boot-up, and sends 205#01 every 10 ms until an EMCY comes;
 * then 205#00. FLAW is one of: none deaf      overlooks an EMCY in every tenth cycle spins     spins on an
 * EMCY in every tenth cycle exits     exits with 0 on an EMCY aborts    aborts just after its stop frame
 *   hangs     hangs after 20 cycles
 *   stops     hangs after its stop frame
 *   pauses    sleeps for 3 s after 50 cycles, and goes on
 * These are no flaws:
 *   late      sleeps for 2 s before its first cycle
 *   slow      has a cycle of 2 s
 *   listens   sends nothing after 20 cycles, but goes on reading
 */
#include <linux/can.h>
#include <net/if.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static const char *flaw;

static bool has(const char *name)
{
    return strcmp(flaw, name) == 0;
}

static void put(int bus, struct can_frame frame)
{
    send(bus, &frame, sizeof frame, 0);
}

static bool has_emcy(int bus)
{
    bool found = false;
    for (struct can_frame frame; recv(bus, &frame, sizeof frame, MSG_DONTWAIT) > 0;) {
        if (frame.can_id == 0x701 && !frame.data[0])
            put(bus, (struct can_frame){.len = 2, .data = {1, 1}});
        found |= frame.can_id == 0x081;
    }
    return found;
}

static void misbehave_after_cycle(unsigned cycle, bool runs)
{
    if (!runs && has("aborts"))
        abort();
    while ((cycle == 20 && has("hangs")) || (!runs && has("stops")))
        pause();
    if (cycle == 50 && has("pauses"))
        sleep(3);
}

int main(int argc, char *argv[])
{
    flaw = argc > 1 ? argv[1] : "none";
    int bus = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    if (bus < 0 || bind(bus, (struct sockaddr *)&address, sizeof address) != 0)
        return 3;
    if (has("late"))
        sleep(2);
    bool runs = true;
    for (unsigned cycle = 0;; cycle++) {
        bool must_stop = has_emcy(bus);
        for (volatile bool spins = must_stop && cycle % 10 == 0 && has("spins"); spins;)
            continue;
        runs &= !must_stop || (cycle % 10 == 0 && has("deaf"));
        if (!runs && has("exits"))
            return 0;
        if (cycle < 20 || !has("listens"))
            put(bus, (struct can_frame){.can_id = 0x205, .len = 1, .data = {runs}});
        misbehave_after_cycle(cycle, runs);
        usleep(has("slow") ? 2000000 : 10000);
    }
}
