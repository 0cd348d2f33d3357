#include "config/tuning.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/alloc.h"

static bool parse_cpus(const char *text, cpu_set_t *cpus, struct problem *problem)
{
    char *copy = xstrdup(text);
    bool good = true;
    CPU_ZERO(cpus);
    for (char *rest = copy; good && rest;) {
        char *last = strsep(&rest, ",");
        const char *first = strsep(&last, "-");
        uint64_t low = 0;
        uint64_t high = 0;
        good = number_parse_unsigned(first, 0, CPU_SETSIZE - 1, &low, problem) &&
               number_parse_unsigned(last ? last : first, low, CPU_SETSIZE - 1, &high, problem);
        for (uint64_t cpu = low; good && cpu <= high; cpu++)
            CPU_SET(cpu, cpus);
    }
    free(copy);
    return good ||
           problem_set(problem, "\"%.80s\" is not a list of CPUs; write numbers below %d, as in 2 or 0,2-3",
                       text, CPU_SETSIZE);
}

bool tuning_read(const struct options *options, struct tuning *tuning, struct problem *problem)
{
    const struct option_value *priority = options_get(options, NULL, KEY_REALTIME);
    const struct option_value *cpus = options_get(options, NULL, KEY_CPU);
    tuning->priority = priority ? (int)priority->number : 0;
    tuning->lock_memory = options_on(options, KEY_LOCK_MEMORY);
    tuning->has_cpus = cpus;
    if (sched_getaffinity(0, sizeof tuning->cpus, &tuning->cpus) != 0)
        CPU_SET(0, &tuning->cpus);
    return !cpus || parse_cpus(cpus->text, &tuning->cpus, problem) || option_value_locate(cpus, problem);
}

bool tuning_apply(const struct tuning *tuning, struct problem *problem)
{
    if (tuning->has_cpus && sched_setaffinity(0, sizeof tuning->cpus, &tuning->cpus) < 0)
        return problem_set(problem, "--cpu: cannot run on these CPUs (%s); lscpu lists those that there are",
                           strerror(errno));
    if (tuning->lock_memory && mlockall(MCL_CURRENT | MCL_FUTURE) < 0)
        return problem_set(problem,
                           "--lock-memory: cannot lock it (%s); allow that with \"ulimit -l unlimited\", or "
                           "LimitMEMLOCK=infinity in the systemd unit",
                           strerror(errno));
    struct sched_param parameters = {.sched_priority = tuning->priority};
    if (tuning->priority && sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters) < 0)
        return problem_set(problem,
                           "--realtime: cannot take priority %d (%s); allow that with \"ulimit -r %d\", or "
                           "LimitRTPRIO=%d and RestrictRealtime=no in the systemd unit",
                           tuning->priority, strerror(errno), tuning->priority, tuning->priority);
    return true;
}
