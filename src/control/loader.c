#include "control/loader.h"

#include <errno.h>
#include <ev.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "formats/csv/csv.h"
#include "io/worker.h"

struct order {
    char *path;
    char *words[4]; /* the units and the columns */
    struct recording *recording;
};

struct loader {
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

struct loader *loader_new(const char *folder)
{
    struct loader *loader = xcalloc(1, sizeof *loader);
    loader->holders = 1;
    loader->named_in = folder ? xasprintf("%s/-", folder) : NULL;
    return loader;
}

static void let_go(struct loader *loader)
{
    if (--loader->holders)
        return;
    for (struct order *order = loader->orders; order && order < loader->orders + loader->count; order++) {
        for (size_t i = 0; i < COUNT_OF(order->words); i++)
            free(order->words[i]);
        free(order->path);
        recording_unref(order->recording);
    }
    if (loader->loop)
        close(loader->finished.fd);
    free(loader->orders);
    free(loader->named_in);
    free(loader);
}

void loader_free(struct loader *loader)
{
    if (loader && loader->loop)
        ev_io_stop(loader->loop, &loader->finished);
    if (loader)
        let_go(loader);
}

struct recording *loader_load(const struct recording_request *request, struct problem *problem)
{
    struct loader *loader = request->context;
    if (loader->is_read) {
        struct order *order = &loader->orders[loader->handed_over++];
        struct recording *recording = order->recording;
        order->recording = NULL;
        if (!recording)
            *problem = loader->problem;
        return recording;
    }
    *ARRAY_APPEND(loader->orders, loader->count) = (struct order){
        .path = path_relative_to(loader->named_in, request->path),
        .words = {xstrdup(request->time_unit), xstrdup(request->position_unit), xstrdup(request->time_column),
                  xstrdup(request->position_column)},
    };
    return recording_new(false);
}

bool loader_is_wanting(const struct loader *loader)
{
    return loader->count && !loader->is_read;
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
    struct loader *loader = context;
    for (size_t i = 0; i < loader->count && read_order(&loader->orders[i], &loader->problem); i++)
        continue;
    loader->is_read = true;
    eventfd_write(loader->finished.fd, 1);
    let_go(loader);
    return NULL;
}

static void on_finished(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct loader *loader = watcher->data;
    ev_io_stop(loop, watcher);
    loader->done(loader->context);
}

bool loader_start(struct loader *loader, struct live *live, void (*done)(void *context), void *context,
                  struct problem *problem)
{
    int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return problem_set(problem, "cannot read the recording now: %s", strerror(errno));
    loader->loop = live_loop(live);
    loader->done = done;
    loader->context = context;
    ev_io_init(&loader->finished, on_finished, fd, EV_READ);
    loader->finished.data = loader;
    ev_io_start(loader->loop, &loader->finished);
    pthread_t thread;
    loader->holders++;
    if (!worker_start(&thread, work, loader)) {
        loader->holders--;
        return problem_set(problem, "cannot start a thread to read the recording");
    }
    pthread_detach(thread);
    return true;
}
