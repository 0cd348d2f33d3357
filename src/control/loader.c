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

struct load_request {
    char *path;
    char *words[4]; /* the units and the columns */
    struct recording *recording;
};

struct loader {
    atomic_int references; /* the client, and the thread */
    atomic_bool is_read;
    char *named_in;
    struct load_request *requests;
    size_t count;
    size_t handed_over;
    struct problem problem; /* of the first request without a recording */

    struct ev_loop *loop; /* NULL until the thread starts */
    ev_io finished;
    void (*done)(void *context);
    void *context;
};

struct loader *loader_new(const char *folder)
{
    struct loader *loader = xcalloc(1, sizeof *loader);
    loader->references = 1;
    loader->named_in = folder ? xasprintf("%s/-", folder) : NULL;
    return loader;
}

static void release(struct loader *loader)
{
    if (--loader->references)
        return;
    for (struct load_request *wanted = loader->requests; wanted && wanted < loader->requests + loader->count;
         wanted++) {
        for (size_t i = 0; i < COUNT_OF(wanted->words); i++)
            free(wanted->words[i]);
        free(wanted->path);
        recording_unref(wanted->recording);
    }
    if (loader->loop)
        close(loader->finished.fd);
    free(loader->requests);
    free(loader->named_in);
    free(loader);
}

void loader_free(struct loader *loader)
{
    if (loader && loader->loop)
        ev_io_stop(loader->loop, &loader->finished);
    if (loader)
        release(loader);
}

struct recording *loader_load(const struct recording_request *request, struct problem *problem)
{
    struct loader *loader = request->context;
    if (loader->is_read) {
        struct load_request *wanted = &loader->requests[loader->handed_over++];
        struct recording *recording = wanted->recording;
        wanted->recording = NULL;
        if (!recording)
            *problem = loader->problem;
        return recording;
    }
    bool is_included = request->named_in && strcmp(request->named_in, LOADER_CLIENT_FILE) != 0;
    *ARRAY_APPEND(loader->requests, loader->count) = (struct load_request){
        .path = path_relative_to(is_included ? request->named_in : loader->named_in, request->path),
        .words = {xstrdup(request->time_unit), xstrdup(request->position_unit), xstrdup(request->time_column),
                  xstrdup(request->position_column)},
    };
    return recording_new(false);
}

bool loader_has_read(const struct loader *loader)
{
    return loader->is_read;
}

bool loader_has_requests(const struct loader *loader)
{
    return loader->count && !loader->is_read;
}

static bool read_request(struct load_request *wanted, struct problem *problem)
{
    struct stat status;
    /* A pipe or a device could hold the thread for ever. */
    if (stat(wanted->path, &status) == 0 && !S_ISREG(status.st_mode))
        return problem_set(problem, "%s is no ordinary file", wanted->path);
    struct recording_request request = {
        .path = wanted->path,
        .time_unit = wanted->words[0],
        .position_unit = wanted->words[1],
        .time_column = wanted->words[2],
        .position_column = wanted->words[3],
    };
    return (wanted->recording = csv_load(&request, problem)) != NULL;
}

static void *work(void *context)
{
    struct loader *loader = context;
    for (size_t i = 0; i < loader->count && read_request(&loader->requests[i], &loader->problem); i++)
        continue;
    loader->is_read = true;
    eventfd_write(loader->finished.fd, 1);
    release(loader);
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
    loader->references++;
    if (!worker_start(&thread, work, loader)) {
        loader->references--;
        return problem_set(problem, "cannot start a thread to read the recording");
    }
    /* Virtual time must not move on meanwhile. */
    if (live_is_virtual(live))
        pthread_join(thread, NULL);
    else
        pthread_detach(thread);
    return true;
}
