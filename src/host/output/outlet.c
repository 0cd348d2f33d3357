#include "host/output/outlet.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "host/worker.h"

enum {
    QUEUE_SIZE = 1 << 20,
};

struct outlet {
    int file;
    bool is_disk;
    bool waits;
    atomic_int error;

    char *batch;
    size_t batch_length;
    uint64_t batch_records;
    uint64_t lost;

    bool has_thread;
    pthread_t thread;
    struct outlet_alert alert;
    atomic_size_t written; /* shows that the reader still takes something */
    atomic_bool overflowing;

    /* The thread writes one buffer while the other fills. */
    pthread_mutex_t lock;
    pthread_cond_t news;
    char *filling;
    char *draining;
    size_t filled;
    bool closing;
};

struct outlet *outlet_new(int file)
{
    struct outlet *outlet = xcalloc(1, sizeof *outlet);
    struct stat status;
    outlet->file = file;
    outlet->is_disk = fstat(file, &status) == 0 && S_ISREG(status.st_mode);
    outlet->waits = true;
    outlet->batch = xreallocarray(NULL, OUTLET_RECORD_MAX, 1);
    pthread_mutex_init(&outlet->lock, NULL);
    pthread_cond_init(&outlet->news, NULL);
    return outlet;
}

static bool is_writable(int file, int milliseconds)
{
    struct pollfd writable = {.fd = file, .events = POLLOUT};
    return poll(&writable, 1, milliseconds) > 0;
}

static void write_all(struct outlet *outlet, const char *bytes, size_t size, size_t piece)
{
    while (size && !outlet->error) {
        ssize_t count = write(outlet->file, bytes, size < piece ? size : piece);
        if (count >= 0) {
            bytes += count;
            size -= (size_t)count;
            outlet->written += (size_t)count;
        } else if (errno == EAGAIN) {
            is_writable(outlet->file, -1);
        } else if (errno != EINTR) {
            outlet->error = errno;
        }
    }
}

/* Waits for something to write and gives its size; 0 at the end. */
static size_t swap_buffers(struct outlet *outlet)
{
    pthread_mutex_lock(&outlet->lock);
    while (!outlet->filled && !outlet->closing)
        pthread_cond_wait(&outlet->news, &outlet->lock);
    char *full = outlet->filling;
    size_t size = outlet->filled;
    outlet->filling = outlet->draining;
    outlet->draining = full;
    outlet->filled = 0;
    pthread_mutex_unlock(&outlet->lock);
    return size;
}

static void *drain(void *context)
{
    struct outlet *outlet = context;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    for (size_t size; !outlet->error && (size = swap_buffers(outlet));) {
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
        write_all(outlet, outlet->draining, size, outlet->is_disk ? size : PIPE_BUF);
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
        bool recovered = atomic_exchange(&outlet->overflowing, false);
        if ((recovered || outlet->error) && outlet->alert.call)
            outlet->alert.call(outlet->alert.context);
    }
    return NULL;
}

static void start_thread(struct outlet *outlet)
{
    outlet->filling = xreallocarray(NULL, QUEUE_SIZE, 1);
    outlet->draining = xreallocarray(NULL, QUEUE_SIZE, 1);
    outlet->has_thread = worker_start(&outlet->thread, drain, outlet);
    outlet->waits = !outlet->has_thread;
}

void outlet_never_wait(struct outlet *outlet, bool sparse, struct outlet_alert alert)
{
    outlet_flush(outlet);
    outlet->waits = false;
    outlet->alert = alert;
    /* A disk always calls itself writable, and a terminal does with room for a single byte. */
    if (!sparse || outlet->is_disk || isatty(outlet->file))
        start_thread(outlet);
}

static void enqueue(struct outlet *outlet, const char *bytes, size_t size)
{
    pthread_mutex_lock(&outlet->lock);
    if (outlet->filled + size <= QUEUE_SIZE) {
        memcpy(outlet->filling + outlet->filled, bytes, size);
        outlet->filled += size;
    } else {
        outlet->lost += outlet->batch_records;
        outlet->overflowing = true;
    }
    pthread_mutex_unlock(&outlet->lock);
    pthread_cond_signal(&outlet->news);
}

/* A pipe or socket that is writable takes PIPE_BUF bytes without waiting. Gives how much went. */
static size_t write_without_waiting(struct outlet *outlet)
{
    size_t done = 0;
    while (done < outlet->batch_length && is_writable(outlet->file, 0)) {
        size_t size = outlet->batch_length - done < PIPE_BUF ? outlet->batch_length - done : PIPE_BUF;
        write_all(outlet, outlet->batch + done, size, size);
        done += size;
    }
    return done;
}

void outlet_flush(struct outlet *outlet)
{
    if (!outlet->batch_length)
        return;
    size_t done = 0;
    if (!outlet->waits && !outlet->has_thread) {
        done = write_without_waiting(outlet);
        if (done < outlet->batch_length)
            start_thread(outlet);
    }
    size_t rest = outlet->batch_length - done;
    if (outlet->waits)
        write_all(outlet, outlet->batch + done, rest, rest);
    else if (rest && !outlet->error)
        enqueue(outlet, outlet->batch + done, rest);
    outlet->batch_length = 0;
    outlet->batch_records = 0;
}

char *outlet_reserve(struct outlet *outlet, size_t size)
{
    if (outlet->batch_length + size > OUTLET_RECORD_MAX)
        outlet_flush(outlet);
    return outlet->batch + outlet->batch_length;
}

void outlet_commit(struct outlet *outlet, const char *end)
{
    outlet->batch_length = (size_t)(end - outlet->batch);
    outlet->batch_records++;
}

void outlet_add(struct outlet *outlet, const void *record, size_t size)
{
    size = size < OUTLET_RECORD_MAX ? size : OUTLET_RECORD_MAX;
    outlet_commit(outlet, mempcpy(outlet_reserve(outlet, size), record, size));
}

int outlet_error(const struct outlet *outlet)
{
    return outlet->error;
}

uint64_t outlet_take_lost(struct outlet *outlet)
{
    uint64_t lost = outlet->overflowing ? 0 : outlet->lost;
    outlet->lost -= lost;
    return lost;
}

static void end_thread(struct outlet *outlet)
{
    pthread_mutex_lock(&outlet->lock);
    outlet->closing = true;
    pthread_mutex_unlock(&outlet->lock);
    pthread_cond_signal(&outlet->news);

    size_t before;
    do {
        before = outlet->written;
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec++;
        if (pthread_timedjoin_np(outlet->thread, NULL, &deadline) == 0)
            return;
    } while (outlet->is_disk || outlet->written != before);
    pthread_cancel(outlet->thread);
    pthread_join(outlet->thread, NULL);
}

int outlet_close(struct outlet *outlet, uint64_t *lost)
{
    outlet_flush(outlet);
    if (outlet->has_thread)
        end_thread(outlet);
    int error = outlet->error;
    if (lost)
        *lost = outlet->lost;
    pthread_mutex_destroy(&outlet->lock);
    pthread_cond_destroy(&outlet->news);
    free(outlet->filling);
    free(outlet->draining);
    free(outlet->batch);
    free(outlet);
    return error;
}
