#include "links/tcp/output.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

/* These two only wake the loop. The flush before its next sleep does the writing. */
static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    ev_io_stop(loop, watcher);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
}

void tcp_output_start(struct tcp_output *output, struct ev_loop *loop, int fd)
{
    output->loop = loop;
    ev_io_init(&output->writable, on_writable, fd, EV_WRITE);
    ev_init(&output->pause, on_pause_over);
}

static void write_pending(struct tcp_output *output)
{
    ev_timer_stop(output->loop, &output->pause);
    struct byte_queue *pending = &output->pending;
    if (!byte_queue_length(pending) || ev_is_active(&output->writable))
        return;
    ssize_t sent =
        send(output->writable.fd, byte_queue_front(pending), byte_queue_length(pending), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) {
        output->has_ended = true;
        byte_queue_clear(pending);
    } else if (sent > 0) {
        byte_queue_drop(pending, (size_t)sent);
        output->owes_ack = false;
    }
    if (byte_queue_length(pending))
        ev_io_start(output->loop, &output->writable);
}

void tcp_output_stop(struct tcp_output *output)
{
    write_pending(output);
    ev_io_stop(output->loop, &output->writable);
    byte_queue_free(&output->pending);
}

bool tcp_output_add(struct tcp_output *output, const char *text, size_t length, size_t limit)
{
    if (byte_queue_add(&output->pending, text, length, limit))
        return true;
    write_pending(output);
    return byte_queue_add(&output->pending, text, length, limit);
}

void tcp_output_flush(struct tcp_output *output)
{
    if (!ev_is_active(&output->pause))
        write_pending(output);
    /*
     * A client with Nagle's algorithm holds its next frame until this one is acknowledged, which TCP puts off
     * for 40 ms unless there is an answer to carry it.
     */
    if (output->owes_ack)
        setsockopt(output->writable.fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
    output->owes_ack = false;
}

void tcp_output_pause(struct tcp_output *output, nanos duration)
{
    write_pending(output);
    ev_now_update(output->loop);
    ev_timer_set(&output->pause, (double)duration / SECOND, 0);
    ev_timer_start(output->loop, &output->pause);
}

void tcp_output_note_input(struct tcp_output *output)
{
    output->owes_ack = true;
    ev_timer_stop(output->loop, &output->pause);
}
