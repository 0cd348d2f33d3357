#include "io/writer.h"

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
#include "base/byte_queue.h"
#include "base/minmax.h"
#include "io/worker.h"

enum {
    QUEUE_SIZE = 1 << 20,
};

struct writer {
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
    struct writer_alert alert;
    atomic_size_t written; /* shows that the reader still takes something */
    atomic_bool overflowing;

    /* The thread writes one buffer while the other fills. */
    pthread_mutex_t lock;
    pthread_cond_t news;
    struct byte_queue filling;
    struct byte_queue draining;
    bool closing;
};

struct writer *writer_new(int file)
{
    struct writer *writer = xcalloc(1, sizeof *writer);
    struct stat status;
    writer->file = file;
    writer->is_disk = fstat(file, &status) == 0 && S_ISREG(status.st_mode);
    writer->waits = true;
    writer->batch = xreallocarray(NULL, WRITER_RECORD_MAX, 1);
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->news, NULL);
    return writer;
}

static bool is_writable(int file, int milliseconds)
{
    struct pollfd writable = {.fd = file, .events = POLLOUT};
    return poll(&writable, 1, milliseconds) > 0;
}

static void write_all(struct writer *writer, const char *bytes, size_t size, size_t piece)
{
    while (size && !writer->error) {
        ssize_t count = write(writer->file, bytes, min_size(size, piece));
        if (count >= 0) {
            bytes += count;
            size -= (size_t)count;
            writer->written += (size_t)count;
        } else if (errno == EAGAIN) {
            is_writable(writer->file, -1);
        } else if (errno != EINTR) {
            writer->error = errno;
        }
    }
}

/* Waits for something to write and gives its size; 0 at the end. */
static size_t swap_buffers(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    while (!byte_queue_length(&writer->filling) && !writer->closing)
        pthread_cond_wait(&writer->news, &writer->lock);
    struct byte_queue full = writer->filling;
    writer->filling = writer->draining;
    writer->draining = full;
    byte_queue_clear(&writer->filling);
    pthread_mutex_unlock(&writer->lock);
    return byte_queue_length(&full);
}

static void *drain(void *context)
{
    struct writer *writer = context;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    for (size_t size; !writer->error && (size = swap_buffers(writer));) {
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
        write_all(writer, byte_queue_front(&writer->draining), size, writer->is_disk ? size : PIPE_BUF);
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
        bool recovered = atomic_exchange(&writer->overflowing, false);
        if ((recovered || writer->error) && writer->alert.call)
            writer->alert.call(writer->alert.context);
    }
    return NULL;
}

static void start_thread(struct writer *writer)
{
    writer->has_thread = worker_start(&writer->thread, drain, writer);
    writer->waits = !writer->has_thread;
}

void writer_never_wait(struct writer *writer, bool sparse, struct writer_alert alert)
{
    writer_flush(writer);
    writer->waits = false;
    writer->alert = alert;
    /* poll() always reports a disk file as writable, and a terminal even if it has room for only one byte. */
    if (!sparse || writer->is_disk || isatty(writer->file))
        start_thread(writer);
}

static void enqueue(struct writer *writer, const char *bytes, size_t size)
{
    pthread_mutex_lock(&writer->lock);
    if (!byte_queue_add(&writer->filling, bytes, size, QUEUE_SIZE)) {
        writer->lost += writer->batch_records;
        writer->overflowing = true;
    }
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_signal(&writer->news);
}

/* A pipe or socket that is writable takes PIPE_BUF bytes without waiting. Returns how many were written. */
static size_t write_without_waiting(struct writer *writer)
{
    size_t done = 0;
    while (done < writer->batch_length && is_writable(writer->file, 0)) {
        size_t size = min_size(writer->batch_length - done, PIPE_BUF);
        write_all(writer, writer->batch + done, size, size);
        done += size;
    }
    return done;
}

void writer_flush(struct writer *writer)
{
    if (!writer->batch_length)
        return;
    size_t done = 0;
    if (!writer->waits && !writer->has_thread) {
        done = write_without_waiting(writer);
        if (done < writer->batch_length)
            start_thread(writer);
    }
    size_t rest = writer->batch_length - done;
    if (writer->waits)
        write_all(writer, writer->batch + done, rest, rest);
    else if (rest && !writer->error)
        enqueue(writer, writer->batch + done, rest);
    writer->batch_length = 0;
    writer->batch_records = 0;
}

char *writer_reserve(struct writer *writer, size_t size)
{
    if (writer->batch_length + size > WRITER_RECORD_MAX)
        writer_flush(writer);
    return writer->batch + writer->batch_length;
}

void writer_commit(struct writer *writer, const char *end)
{
    writer->batch_length = (size_t)(end - writer->batch);
    writer->batch_records++;
}

void writer_add(struct writer *writer, const void *record, size_t size)
{
    size = min_size(size, WRITER_RECORD_MAX);
    writer_commit(writer, mempcpy(writer_reserve(writer, size), record, size));
}

int writer_error(const struct writer *writer)
{
    return writer->error;
}

uint64_t writer_take_lost(struct writer *writer)
{
    uint64_t lost = writer->overflowing ? 0 : writer->lost;
    writer->lost -= lost;
    return lost;
}

static void end_thread(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    writer->closing = true;
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_signal(&writer->news);

    size_t before;
    do {
        before = writer->written;
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec++;
        if (pthread_timedjoin_np(writer->thread, NULL, &deadline) == 0)
            return;
    } while (writer->is_disk || writer->written != before);
    pthread_cancel(writer->thread);
    pthread_join(writer->thread, NULL);
}

int writer_close(struct writer *writer, uint64_t *lost)
{
    writer_flush(writer);
    if (writer->has_thread)
        end_thread(writer);
    int error = writer->error;
    if (lost)
        *lost = writer->lost;
    pthread_mutex_destroy(&writer->lock);
    pthread_cond_destroy(&writer->news);
    byte_queue_free(&writer->filling);
    byte_queue_free(&writer->draining);
    free(writer->batch);
    free(writer);
    return error;
}
