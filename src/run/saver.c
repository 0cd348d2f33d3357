#include "run/saver.h"

#include <errno.h>
#include <ev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "io/worker.h"

struct saver_slot {
    struct saver *saver;
    char *file;
    char *device_name;
    struct device *device;
    unsigned long failures; /* in a row */

    /* The rest is under the saver's lock. A newer image replaces one that still waits. */
    bool is_waiting;
    TAILQ_ENTRY(saver_slot) waiting;
    struct memory_image image;
    uint64_t ticket;

    bool is_done;
    TAILQ_ENTRY(saver_slot) done;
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
    TAILQ_HEAD(, saver_slot) waiting;
    TAILQ_HEAD(, saver_slot) done;
    const struct saver_slot *writing;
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
static bool note_outcome(struct saver_slot *slot, int error)
{
    const struct saver *saver = slot->saver;
    if (error && !slot->failures)
        report(saver->reporter, SEVERITY_ERROR, "%s/%s: cannot save the node's memory: %s",
               state_dir_path(saver->dir), slot->file, strerror(error));
    if (!error && slot->failures)
        report(saver->reporter, SEVERITY_NOTICE, "%s/%s: saved again, after %lu failed saves",
               state_dir_path(saver->dir), slot->file, slot->failures);
    slot->failures = error ? slot->failures + 1 : 0;
    return !error;
}

/* Called with the lock held, and releases it during the write. */
static void write_first(struct saver *saver)
{
    struct saver_slot *slot = TAILQ_FIRST(&saver->waiting);
    struct memory_image image = slot->image;
    uint64_t ticket = slot->ticket;
    TAILQ_REMOVE(&saver->waiting, slot, waiting);
    slot->is_waiting = false;
    slot->image = (struct memory_image){0};
    saver->writing = slot;

    pthread_mutex_unlock(&saver->lock);
    int error = state_dir_replace(saver->dir, slot->file, slot->device_name, &image);
    memory_image_clear(&image);
    pthread_mutex_lock(&saver->lock);

    saver->writing = NULL;
    slot->done_ticket = ticket;
    slot->done_error = error;
    if (!slot->is_done)
        TAILQ_INSERT_TAIL(&saver->done, slot, done);
    slot->is_done = true;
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

static struct saver_slot *take_done(struct saver *saver, uint64_t *ticket, int *error)
{
    pthread_mutex_lock(&saver->lock);
    struct saver_slot *slot = TAILQ_FIRST(&saver->done);
    if (slot) {
        TAILQ_REMOVE(&saver->done, slot, done);
        slot->is_done = false;
        *ticket = slot->done_ticket;
        *error = slot->done_error;
    }
    pthread_mutex_unlock(&saver->lock);
    return slot;
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop;
    (void)events;
    struct saver *saver = watcher->data;
    nanos now = live_wake(saver->live);
    uint64_t ticket = 0;
    int error = 0;
    for (struct saver_slot *slot; (slot = take_done(saver, &ticket, &error));)
        device_stored(slot->device, now, ticket, note_outcome(slot, error));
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

struct saver_slot *saver_add(struct saver *saver, const char *file, const char *device)
{
    struct saver_slot *slot = xcalloc(1, sizeof *slot);
    slot->saver = saver;
    slot->file = xstrdup(file);
    slot->device_name = xstrdup(device);
    return slot;
}

void saver_remove(struct saver_slot *slot)
{
    if (!slot)
        return;
    struct saver *saver = slot->saver;
    pthread_mutex_lock(&saver->lock);
    while (slot->is_waiting || saver->writing == slot)
        pthread_cond_wait(&saver->news, &saver->lock);
    if (slot->is_done)
        TAILQ_REMOVE(&saver->done, slot, done);
    pthread_mutex_unlock(&saver->lock);
    if (slot->is_done)
        note_outcome(slot, slot->done_error);
    free(slot->file);
    free(slot->device_name);
    free(slot);
}

static enum store_result store(void *context, struct device *device, struct memory_image *image,
                               uint64_t ticket)
{
    struct saver_slot *slot = context;
    struct saver *saver = slot->saver;
    if (!slot->file)
        return STORE_FAILED;
    if (!saver->live) {
        int error = state_dir_replace(saver->dir, slot->file, slot->device_name, image);
        return note_outcome(slot, error) ? STORE_DONE : STORE_FAILED;
    }
    slot->device = device;
    pthread_mutex_lock(&saver->lock);
    memory_image_clear(&slot->image);
    slot->image = *image;
    slot->ticket = ticket;
    if (!slot->is_waiting)
        TAILQ_INSERT_TAIL(&saver->waiting, slot, waiting);
    slot->is_waiting = true;
    pthread_mutex_unlock(&saver->lock);
    pthread_cond_broadcast(&saver->news);
    *image = (struct memory_image){0};
    return STORE_PENDING;
}

struct storage_backend saver_backend(struct saver_slot *slot)
{
    return (struct storage_backend){store, slot};
}
