/* Threads for work that may block, so that a slow disk or reader delays no frame. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* The thread has a small stack and takes no signals. */
bool worker_start(pthread_t *thread, void *(*work)(void *context), void *context);
