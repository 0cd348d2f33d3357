/* Threads for what may block: they keep a slow disk or reader away from the frames. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* The thread has a small stack and takes no signals. */
bool worker_start(pthread_t *thread, void *(*work)(void *context), void *context);
