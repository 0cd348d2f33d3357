#include "io/worker.h"

#include <malloc.h>
#include <signal.h>

enum {
    STACK_SIZE = 256 * 1024,
};

bool worker_start(pthread_t *thread, void *(*work)(void *context), void *context)
{
#ifdef M_ARENA_MAX
    /* A heap of its own would reserve 64 MiB, which --lock-memory would count. */
    mallopt(M_ARENA_MAX, 1);
#endif
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);

    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(thread, &attributes, work, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return !error;
}
