#include "panel/http.h"

#include <assert.h>
#include <errno.h>
#include <ev.h>
#include <microhttpd.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "formats/on_demand.h"

/* NOLINTBEGIN(readability-identifier-naming) */
#define MHD_add_connection ON_DEMAND(MHD_add_connection)
#define MHD_add_response_header ON_DEMAND(MHD_add_response_header)
#define MHD_create_response_from_buffer ON_DEMAND(MHD_create_response_from_buffer)
#define MHD_create_response_from_callback ON_DEMAND(MHD_create_response_from_callback)
#define MHD_destroy_response ON_DEMAND(MHD_destroy_response)
#define MHD_get_daemon_info ON_DEMAND(MHD_get_daemon_info)
#define MHD_get_timeout ON_DEMAND(MHD_get_timeout)
#define MHD_lookup_connection_value ON_DEMAND(MHD_lookup_connection_value)
#define MHD_queue_response ON_DEMAND(MHD_queue_response)
#define MHD_resume_connection ON_DEMAND(MHD_resume_connection)
#define MHD_run ON_DEMAND(MHD_run)
#define MHD_start_daemon ON_DEMAND(MHD_start_daemon)
#define MHD_stop_daemon ON_DEMAND(MHD_stop_daemon)
#define MHD_suspend_connection ON_DEMAND(MHD_suspend_connection)
/* NOLINTEND(readability-identifier-naming) */

enum {
    IDLE_SECONDS = 10, /* a connection on which nothing moves for this long is closed */
};

/* On every reply: the page runs only its own files, and no other site may frame or embed anything. */
static const char *const safety_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"},
    {"X-Frame-Options", "DENY"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

/* Suspended connections, oldest first. */
struct http_queue {
    struct MHD_Connection *connections[CLIENTS_MAX];
    size_t count;
};

struct http {
    struct MHD_Daemon *daemon;
    struct ev_loop *loop;
    struct acceptor acceptor;
    ev_check woken;
    ev_io traffic;
    ev_timer timeout;
    http_handler *handle;
    void *context;
    unsigned clients;
    uint64_t change_count;
    bool has_resumed;          /* a connection, which the library serves only in its next turn */
    bool answered;             /* in this turn of the loop */
    struct http_queue waiting; /* for a turn of their own */
    struct http_queue held;    /* for a change */
};

struct http_exchange {
    struct MHD_Connection *connection;
    struct strbuf body;
    bool too_large;
    bool was_held;
};

const char *http_header(const struct http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->exchange->connection, MHD_HEADER_KIND, name);
}

const char *http_query(const struct http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->exchange->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool http_refuse(struct http_reply *reply, enum http_status status, const char *reason)
{
    reply->status = status;
    reply->type = NULL;
    strbuf_clear(&reply->body);
    strbuf_addf(&reply->body, "%s\n", reason);
    return false;
}

/* The library may ask for less than a block at a time. */
struct http_transmission {
    struct http_download download;
    size_t sent;
    size_t filled;
    char block[HTTP_BLOCK];
};

static ssize_t transmit(void *context, uint64_t position, char *out, size_t room)
{
    struct http_transmission *transmission = context;
    (void)position;
    if (transmission->sent == transmission->filled) {
        ssize_t size = transmission->download.read(transmission->download.state, transmission->block);
        if (size <= 0)
            return size ? MHD_CONTENT_READER_END_WITH_ERROR : MHD_CONTENT_READER_END_OF_STREAM;
        transmission->sent = 0;
        transmission->filled = (size_t)size;
    }
    size_t size = min_size(transmission->filled - transmission->sent, room);
    memcpy(out, transmission->block + transmission->sent, size);
    transmission->sent += size;
    return (ssize_t)size;
}

static void end_transmission(void *context)
{
    struct http_transmission *transmission = context;
    free(transmission->download.state);
    free(transmission);
}

static struct MHD_Response *download_response(const struct http_download *download)
{
    struct http_transmission *transmission = xcalloc(1, sizeof *transmission);
    transmission->download = *download;
    struct MHD_Response *response = MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, HTTP_BLOCK, transmit,
                                                                      transmission, end_transmission);
    if (!response) {
        end_transmission(transmission);
        return NULL;
    }
    char disposition[128];
    snprintf(disposition, sizeof disposition, "attachment; filename=\"%s\"", download->filename);
    MHD_add_response_header(response, "Content-Disposition", disposition);
    return response;
}

static enum MHD_Result send_reply(const struct http_exchange *exchange, struct http_reply *reply)
{
    struct MHD_Response *response =
        reply->download.read
            ? download_response(&reply->download)
            : MHD_create_response_from_buffer(reply->body.length, reply->body.data, MHD_RESPMEM_MUST_COPY);
    strbuf_free(&reply->body);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type",
                            reply->type ? reply->type : "text/plain; charset=utf-8");
    for (size_t i = 0; i < COUNT_OF(safety_headers); i++)
        MHD_add_response_header(response, safety_headers[i][0], safety_headers[i][1]);
    enum MHD_Result result = MHD_queue_response(exchange->connection, reply->status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result suspend(const struct http_exchange *exchange, struct http_queue *queue)
{
    assert(queue->count < CLIENTS_MAX);
    queue->connections[queue->count++] = exchange->connection;
    MHD_suspend_connection(exchange->connection);
    return MHD_YES;
}

static void resume_oldest(struct http_queue *queue)
{
    MHD_resume_connection(queue->connections[0]);
    queue->count--;
    for (size_t i = 0; i < queue->count; i++)
        queue->connections[i] = queue->connections[i + 1];
}

/* Called with the headers, with each piece of the body, and once more at its end. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *piece,
                                  size_t *piece_size, void **state)
{
    struct http *http = context;
    struct http_exchange *exchange = *state;
    (void)version;
    if (!exchange) {
        *state = exchange = xcalloc(1, sizeof *exchange);
        *exchange = (struct http_exchange){.connection = connection};
        return MHD_YES;
    }
    if (*piece_size) {
        exchange->too_large |= exchange->body.length + *piece_size > HTTP_BODY_MAX;
        if (!exchange->too_large)
            strbuf_add_bytes(&exchange->body, piece, *piece_size);
        *piece_size = 0;
        return MHD_YES;
    }
    if (http->answered)
        return suspend(exchange, &http->waiting);
    http->answered = true;
    struct http_reply reply = {.status = HTTP_OK};
    if (exchange->too_large)
        http_refuse(&reply, HTTP_TOO_LARGE, "a command is at most 4 KiB long");
    else
        http->handle(http->context,
                     &(struct http_request){method, path, &exchange->body, exchange, exchange->was_held},
                     &reply);
    exchange->was_held = reply.hold;
    return reply.hold ? suspend(exchange, &http->held) : send_reply(exchange, &reply);
}

static void on_request_ended(void *context, struct MHD_Connection *connection, void **state,
                             enum MHD_RequestTerminationCode why)
{
    struct http_exchange *exchange = *state;
    (void)context, (void)connection, (void)why;
    if (exchange)
        strbuf_free(&exchange->body);
    free(exchange);
    *state = NULL;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event)
{
    struct http *http = context;
    (void)connection, (void)state;
    if (event == MHD_CONNECTION_NOTIFY_STARTED)
        http->clients++;
    else
        http->clients--;
}

/* With no connection the library names no time-out, so nothing wakes the loop. */
static void take_turn(struct http *http)
{
    http->answered = http->has_resumed = false;
    MHD_run(http->daemon);
    MHD_UNSIGNED_LONG_LONG milliseconds = 0;
    ev_timer_stop(http->loop, &http->timeout);
    if (http->waiting.count)
        resume_oldest(&http->waiting);
    else if (!http->has_resumed && MHD_get_timeout(http->daemon, &milliseconds) != MHD_YES)
        return;
    ev_timer_set(&http->timeout, (double)milliseconds / 1000, 0);
    ev_timer_start(http->loop, &http->timeout);
}

static void on_traffic(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    take_turn(watcher->data);
}

static void on_timeout(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    take_turn(watcher->data);
}

void http_note_change(struct http *http)
{
    http->change_count++;
    if (!http->held.count)
        return;
    while (http->held.count)
        resume_oldest(&http->held);
    http->has_resumed = true;
    ev_timer_stop(http->loop, &http->timeout);
    ev_timer_set(&http->timeout, 0, 0);
    ev_timer_start(http->loop, &http->timeout);
}

bool http_holds_requests(const struct http *http)
{
    return http->held.count;
}

void http_serve_alone(struct http *http, nanos longest_wait)
{
    struct pollfd files[] = {{.fd = http->acceptor.ready.fd, .events = POLLIN},
                             {.fd = http->traffic.fd, .events = POLLIN}};
    if (poll(files, COUNT_OF(files), (int)(longest_wait / MILLISECOND)) > 0 && files[0].revents)
        ev_invoke(http->loop, &http->acceptor.ready, EV_READ);
    take_turn(http);
}

uint64_t http_change_count(const struct http *http)
{
    return http->change_count;
}

/* A new connection also counts as a change, which clears out the held requests of browsers that are gone. */
static void on_woken(struct ev_loop *loop, ev_check *watcher, int events)
{
    struct http *http = watcher->data;
    (void)events;
    unsigned own = (ev_is_pending(&http->traffic) ? 1U : 0U) + (ev_is_pending(&http->timeout) ? 1U : 0U);
    if (ev_pending_count(loop) > own)
        http_note_change(http);
}

static void turn_away(int client)
{
    char text[256];
    int length =
        snprintf(text, sizeof text,
                 "HTTP/1.1 503 Service Unavailable\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
                 "the panel takes at most %d connections\n",
                 CLIENTS_MAX);
    send(client, text, (size_t)length, MSG_NOSIGNAL);
    /* Closing with an unread request would reset the connection, and the client might lose the answer. */
    shutdown(client, SHUT_WR);
    recv(client, NULL, HTTP_BLOCK, MSG_TRUNC);
    close(client);
}

/* The library's own listener would leave a client past the limit waiting, without an answer. */
static void on_client(void *context, int client, const struct endpoint *peer)
{
    struct http *http = context;
    if (http->clients >= CLIENTS_MAX) {
        turn_away(client);
        return;
    }
    MHD_add_connection(http->daemon, client, (const struct sockaddr *)&peer->address, peer->size);
    take_turn(http);
}

static void watch(struct http *http)
{
    int epoll = MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    ev_io_init(&http->traffic, on_traffic, epoll, EV_READ);
    ev_init(&http->timeout, on_timeout);
    ev_check_init(&http->woken, on_woken);
    http->traffic.data = http->timeout.data = http->woken.data = http;
    ev_set_priority(&http->traffic, EV_MINPRI);
    ev_set_priority(&http->timeout, EV_MINPRI);
    ev_set_priority(&http->woken, EV_MAXPRI);
    ev_io_start(http->loop, &http->traffic);
    ev_check_start(http->loop, &http->woken);
}

struct http *http_open(struct live *live, struct endpoint *endpoint, http_handler *handle, void *context,
                       struct problem *problem)
{
    if (!on_demand_load((const char *const[]){"libmicrohttpd.so.12", NULL}, problem))
        return NULL;
    struct http *http = xcalloc(1, sizeof *http);
    *http = (struct http){.loop = live_loop(live),
                          .acceptor = {.accepted = on_client, .context = http},
                          .handle = handle,
                          .context = context};
    int listener = listener_open(endpoint, problem);
    if (listener < 0)
        goto fail;
    http->daemon = MHD_start_daemon(MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME, 0,
                                    NULL, NULL, on_request, http, MHD_OPTION_NOTIFY_COMPLETED,
                                    on_request_ended, NULL, MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
                                    MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    if (!http->daemon) {
        problem_set(problem, "cannot start the panel's HTTP server: %s", strerror(errno));
        close(listener);
        goto fail;
    }
    watch(http);
    acceptor_start(&http->acceptor, live, listener);
    return http;
fail:
    free(http);
    return NULL;
}

void http_close(struct http *http)
{
    acceptor_stop(&http->acceptor);
    ev_io_stop(http->loop, &http->traffic);
    ev_check_stop(http->loop, &http->woken);
    http_note_change(http);
    ev_timer_stop(http->loop, &http->timeout);
    while (http->waiting.count)
        resume_oldest(&http->waiting);
    MHD_stop_daemon(http->daemon);
    free(http);
}
