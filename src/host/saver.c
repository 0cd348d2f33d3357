#include "host/saver.h"

#include <errno.h>
#include <ev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "host/worker.h"

struct locker {
    struct saver *saver;
    char *file;
    char *device_name;
    struct device *device;
    unsigned long failures; /* in a row */

    /* The rest is under the saver's lock. A newer image replaces one that still waits. */
    bool is_waiting;
    TAILQ_ENTRY(locker) waiting;
    struct memory_image image;
    uint64_t ticket;

    bool is_done;
    TAILQ_ENTRY(locker) done;
    uint64_t done_ticket;
    int done_error;
};

struct saver {
    const struct state_dir *dir;
    const struct reporter *reporter;
    struct live *live; /* NULL while there is no thread */
    pthread_t thread;
    ev_async finished;

    pthread_mutex_t lock;
    pthread_cond_t news;
    TAILQ_HEAD(, locker) waiting;
    TAILQ_HEAD(, locker) done;
    const struct locker *writing;
    bool ending;
};

struct saver *saver_new(const struct state_dir *dir, const struct reporter *reporter)
{
    struct saver *saver = xcalloc(1, sizeof *saver);
    saver->dir = dir;
    saver->reporter = reporter;
    pthread_mutex_init(&saver->lock, NULL);
    pthread_cond_init(&saver->news, NULL);
    TAILQ_INIT(&saver->waiting);
    TAILQ_INIT(&saver->done);
    return saver;
}

void saver_free(struct saver *saver)
{
    if (!saver)
        return;
    pthread_mutex_destroy(&saver->lock);
    pthread_cond_destroy(&saver->news);
    free(saver);
}

/* Logs the start and the end of a run of failures, and says whether this save was durable. */
static bool note_outcome(struct locker *locker, int error)
{
    const struct saver *saver = locker->saver;
    if (error && !locker->failures)
        report(saver->reporter, SEVERITY_ERROR, "%s/%s: cannot save the node's memory: %s",
               state_dir_path(saver->dir), locker->file, strerror(error));
    if (!error && locker->failures)
        report(saver->reporter, SEVERITY_NOTICE, "%s/%s: saved again, after %lu failed saves",
               state_dir_path(saver->dir), locker->file, locker->failures);
    locker->failures = error ? locker->failures + 1 : 0;
    return !error;
}

/* Called with the lock held, which it lets go of while the disk works. */
static void write_first(struct saver *saver)
{
    struct locker *locker = TAILQ_FIRST(&saver->waiting);
    struct memory_image image = locker->image;
    uint64_t ticket = locker->ticket;
    TAILQ_REMOVE(&saver->waiting, locker, waiting);
    locker->is_waiting = false;
    locker->image = (struct memory_image){0};
    saver->writing = locker;

    pthread_mutex_unlock(&saver->lock);
    int error = state_dir_replace(saver->dir, locker->file, locker->device_name, &image);
    memory_image_clear(&image);
    pthread_mutex_lock(&saver->lock);

    saver->writing = NULL;
    locker->done_ticket = ticket;
    locker->done_error = error;
    if (!locker->is_done)
        TAILQ_INSERT_TAIL(&saver->done, locker, done);
    locker->is_done = true;
    pthread_cond_broadcast(&saver->news);
    ev_async_send(live_loop(saver->live), &saver->finished);
}

static void *work(void *context)
{
    struct saver *saver = context;
    pthread_mutex_lock(&saver->lock);
    while (!TAILQ_EMPTY(&saver->waiting) || !saver->ending) {
        if (TAILQ_EMPTY(&saver->waiting))
            pthread_cond_wait(&saver->news, &saver->lock);
        else
            write_first(saver);
    }
    pthread_mutex_unlock(&saver->lock);
    return NULL;
}

static struct locker *take_done(struct saver *saver, uint64_t *ticket, int *error)
{
    pthread_mutex_lock(&saver->lock);
    struct locker *locker = TAILQ_FIRST(&saver->done);
    if (locker) {
        TAILQ_REMOVE(&saver->done, locker, done);
        locker->is_done = false;
        *ticket = locker->done_ticket;
        *error = locker->done_error;
    }
    pthread_mutex_unlock(&saver->lock);
    return locker;
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop;
    (void)events;
    struct saver *saver = watcher->data;
    nanos now = live_wake(saver->live);
    uint64_t ticket = 0;
    int error = 0;
    for (struct locker *locker; (locker = take_done(saver, &ticket, &error));)
        device_stored(locker->device, now, ticket, note_outcome(locker, error));
}

void saver_start_thread(struct saver *saver, struct live *live)
{
    saver->live = live;
    ev_async_init(&saver->finished, on_finished);
    saver->finished.data = saver;
    if (worker_start(&saver->thread, work, saver)) {
        ev_async_start(live_loop(live), &saver->finished);
    } else {
        saver->live = NULL;
        report(saver->reporter, SEVERITY_WARNING, "cannot start a thread, so a save will hold up all nodes");
    }
}

void saver_end_thread(struct saver *saver)
{
    if (!saver->live)
        return;
    pthread_mutex_lock(&saver->lock);
    saver->ending = true;
    pthread_cond_broadcast(&saver->news);
    pthread_mutex_unlock(&saver->lock);
    pthread_join(saver->thread, NULL);
    ev_async_stop(live_loop(saver->live), &saver->finished);
    saver->live = NULL;
}

struct locker *saver_add(struct saver *saver, const char *file, const char *device)
{
    struct locker *locker = xcalloc(1, sizeof *locker);
    locker->saver = saver;
    locker->file = xstrdup(file);
    locker->device_name = xstrdup(device);
    return locker;
}

void saver_remove(struct locker *locker)
{
    if (!locker)
        return;
    struct saver *saver = locker->saver;
    pthread_mutex_lock(&saver->lock);
    while (locker->is_waiting || saver->writing == locker)
        pthread_cond_wait(&saver->news, &saver->lock);
    if (locker->is_done)
        TAILQ_REMOVE(&saver->done, locker, done);
    pthread_mutex_unlock(&saver->lock);
    if (locker->is_done)
        note_outcome(locker, locker->done_error);
    free(locker->file);
    free(locker->device_name);
    free(locker);
}

static enum store_result store(void *context, struct device *device, struct memory_image *image,
                               uint64_t ticket)
{
    struct locker *locker = context;
    struct saver *saver = locker->saver;
    if (!locker->file)
        return STORE_FAILED;
    if (!saver->live) {
        int error = state_dir_replace(saver->dir, locker->file, locker->device_name, image);
        return note_outcome(locker, error) ? STORE_DONE : STORE_FAILED;
    }
    locker->device = device;
    pthread_mutex_lock(&saver->lock);
    memory_image_clear(&locker->image);
    locker->image = *image;
    locker->ticket = ticket;
    if (!locker->is_waiting)
        TAILQ_INSERT_TAIL(&saver->waiting, locker, waiting);
    locker->is_waiting = true;
    pthread_mutex_unlock(&saver->lock);
    pthread_cond_broadcast(&saver->news);
    *image = (struct memory_image){0};
    return STORE_PENDING;
}

struct keeper locker_keeper(struct locker *locker)
{
    return (struct keeper){store, locker};
}
