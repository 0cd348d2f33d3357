#include "host/control/fetch.h"

#include <errno.h>
#include <ev.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "files/csv.h"
#include "host/worker.h"

struct order {
    char *path;
    char *words[4]; /* the units and the columns */
    struct recording *recording;
};

struct fetch {
    atomic_int holders; /* the client, and the thread */
    atomic_bool is_read;
    char *named_in;
    struct order *orders;
    size_t count;
    size_t handed_over;
    struct problem problem; /* of the first order without a recording */

    struct ev_loop *loop; /* NULL until the thread starts */
    ev_io finished;
    void (*done)(void *context);
    void *context;
};

struct fetch *fetch_new(const char *folder)
{
    struct fetch *fetch = xcalloc(1, sizeof *fetch);
    fetch->holders = 1;
    fetch->named_in = folder ? xasprintf("%s/-", folder) : NULL;
    return fetch;
}

static void let_go(struct fetch *fetch)
{
    if (--fetch->holders)
        return;
    for (struct order *order = fetch->orders; order && order < fetch->orders + fetch->count; order++) {
        for (size_t i = 0; i < COUNT_OF(order->words); i++)
            free(order->words[i]);
        free(order->path);
        recording_unref(order->recording);
    }
    if (fetch->loop)
        close(fetch->finished.fd);
    free(fetch->orders);
    free(fetch->named_in);
    free(fetch);
}

void fetch_free(struct fetch *fetch)
{
    if (fetch && fetch->loop)
        ev_io_stop(fetch->loop, &fetch->finished);
    if (fetch)
        let_go(fetch);
}

struct recording *fetch_load(const struct recording_request *request, struct problem *problem)
{
    struct fetch *fetch = request->context;
    if (fetch->is_read) {
        struct order *order = &fetch->orders[fetch->handed_over++];
        struct recording *recording = order->recording;
        order->recording = NULL;
        if (!recording)
            *problem = fetch->problem;
        return recording;
    }
    *ARRAY_APPEND(fetch->orders, fetch->count) = (struct order){
        .path = path_relative_to(fetch->named_in, request->path),
        .words = {xstrdup(request->time_unit), xstrdup(request->position_unit), xstrdup(request->time_column),
                  xstrdup(request->position_column)},
    };
    return recording_new(false);
}

bool fetch_is_wanting(const struct fetch *fetch)
{
    return fetch->count && !fetch->is_read;
}

static bool read_order(struct order *order, struct problem *problem)
{
    struct stat status;
    /* A pipe or a device could hold the thread for ever. */
    if (stat(order->path, &status) == 0 && !S_ISREG(status.st_mode))
        return problem_set(problem, "%s is no ordinary file", order->path);
    struct recording_request request = {
        .path = order->path,
        .time_unit = order->words[0],
        .position_unit = order->words[1],
        .time_column = order->words[2],
        .position_column = order->words[3],
    };
    return (order->recording = csv_load(&request, problem)) != NULL;
}

static void *work(void *context)
{
    struct fetch *fetch = context;
    for (size_t i = 0; i < fetch->count && read_order(&fetch->orders[i], &fetch->problem); i++)
        continue;
    fetch->is_read = true;
    eventfd_write(fetch->finished.fd, 1);
    let_go(fetch);
    return NULL;
}

static void on_finished(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct fetch *fetch = watcher->data;
    ev_io_stop(loop, watcher);
    fetch->done(fetch->context);
}

bool fetch_start(struct fetch *fetch, struct live *live, void (*done)(void *context), void *context,
                 struct problem *problem)
{
    int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return problem_set(problem, "cannot read the recording now: %s", strerror(errno));
    fetch->loop = live_loop(live);
    fetch->done = done;
    fetch->context = context;
    ev_io_init(&fetch->finished, on_finished, fd, EV_READ);
    fetch->finished.data = fetch;
    ev_io_start(fetch->loop, &fetch->finished);
    pthread_t thread;
    fetch->holders++;
    if (!worker_start(&thread, work, fetch)) {
        fetch->holders--;
        return problem_set(problem, "cannot start a thread to read the recording");
    }
    pthread_detach(thread);
    return true;
}
