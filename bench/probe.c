/*
 * Usage: probe INTERFACE|PORT NODES sdo|sync COUNT
 *        probe INTERFACE|PORT NODES cyclic COUNT PERIOD_MS PID
 * Measures encsimd or the bare loop from outside, and prints JSON. Times are microseconds.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "wire.h"

static struct wire wire;
static size_t nodes;

static int compare(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

/* It sorts the times. */
static double percentile(int64_t *times, size_t count, size_t percent)
{
    qsort(times, count, sizeof *times, compare);
    size_t place = (count - 1) * percent / 100;
    return (double)times[place] / 1e3;
}

static int64_t *new_times(size_t count)
{
    int64_t *times = malloc(count * sizeof *times);
    if (!times)
        err(1, "malloc");
    /* So that no page fault falls into the measurement. */
    return memset(times, 0xFF, count * sizeof *times);
}

static void send_one(uint32_t id, uint8_t length, uint64_t data)
{
    static struct canned canned;
    canned.count = 0;
    canned.text_size = 0;
    canned_add(&canned, id, length, data);
    wire_send(&wire, &canned);
}

/* Of frames with the function code `base`. */
static void await(uint32_t base, size_t count)
{
    uint32_t ids[WIRE_BATCH];
    while (count)
        for (size_t i = 0, got = wire_read(&wire, ids); i < got; i++)
            count -= (ids[i] & 0x780) == base;
}

/* To the SDO reply, or to the last node's PDO. */
static void round_trips(bool sync, size_t count)
{
    static struct canned requests[WIRE_BATCH];
    for (uint32_t i = 0; i < nodes; i++)
        canned_add(&requests[i], sync ? 0x80 : 0x601 + i, sync ? 0 : 8, 0x600440);
    int64_t *times = new_times(count);
    send_one(0, 2, 1);
    for (size_t i = 0; i < count; i++) {
        /* A master pauses between requests, so the other side has gone to sleep. */
        usleep(200);
        int64_t start = clock_ns(CLOCK_MONOTONIC);
        wire_send(&wire, &requests[i % nodes]);
        await(sync ? 0x280 : 0x580, sync ? nodes : 1);
        times[i] = clock_ns(CLOCK_MONOTONIC) - start;
    }
    printf("{\"median\":%.2f}\n", percentile(times, count, 50));
    free(times);
}

/*
 * The timers' phase is taken from the frame that came earliest for its period. A frame that is missing makes
 * every later one of its node a period late, which shows as drift.
 */
static void cyclic(size_t periods, int64_t period, pid_t server)
{
    clockid_t cpu;
    if (clock_getcpuclockid(server, &cpu))
        errx(1, "no process %d", server);
    size_t total = periods * nodes;
    int64_t *times = new_times(total);
    int64_t counts[WIRE_BATCH] = {0};
    int64_t earliest = INT64_MAX;
    uint32_t ids[WIRE_BATCH];
    send_one(0, 2, 1);
    /* Heartbeats may have been under way already. */
    while (wire_read(&wire, ids) == 0 || (ids[0] & 0x7F) != 1)
        continue;
    usleep((useconds_t)(period / 2000));
    while (recv(wire.fd, wire.text, sizeof wire.text, MSG_DONTWAIT) > 0)
        wire.text_size = 0;
    int64_t start = clock_ns(CLOCK_MONOTONIC);
    int64_t used = clock_ns(cpu);
    for (size_t done = 0; done < total;) {
        size_t got = wire_read(&wire, ids);
        int64_t now = clock_ns(CLOCK_MONOTONIC);
        for (size_t i = 0; i < got && done < total; i++, done++) {
            times[done] = now - counts[ids[i] & 0x7F]++ * period;
            earliest = times[done] < earliest ? times[done] : earliest;
        }
    }
    double share = (double)(clock_ns(cpu) - used) / (double)(clock_ns(CLOCK_MONOTONIC) - start);
    for (size_t i = 0; i < total; i++)
        times[i] -= earliest;
    double drift = percentile(times + total - total / 10, total / 10, 50) - percentile(times, total / 10, 50);
    printf("{\"cpu\":%.3f,\"drift\":%.1f,\"p99\":%.1f}\n", share * 100, drift, percentile(times, total, 99));
    free(times);
}

int main(int argc, char *argv[])
{
    if (argc != 5 && argc != 7)
        errx(2, "see the head of probe.c");
    nodes = (size_t)number_argument(argv[2]);
    size_t count = (size_t)number_argument(argv[4]);
    if (!nodes || nodes >= WIRE_BATCH || count < 10)
        errx(2, "it takes 1 to 127 nodes, and a count of 10 or more");
    wire_open(&wire, argv[1], false);
    setsockopt(wire.fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = 10}, sizeof(struct timeval));
    if (argc == 7)
        cyclic(count, number_argument(argv[5]) * 1000000, (pid_t)number_argument(argv[6]));
    else
        round_trips(strcmp(argv[3], "sync") == 0, count);
    return 0;
}
