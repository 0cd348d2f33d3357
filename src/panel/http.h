/* An HTTP server on the libev loop. It answers one request in each turn of the loop, so frames go between. */
#pragma once

#include <sys/types.h>

#include "base/strbuf.h"
#include "io/listener.h"

enum http_status {
    HTTP_OK = 200,
    HTTP_BAD_REQUEST = 400,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_TOO_LARGE = 413,
    HTTP_UNPROCESSABLE = 422,
};

enum {
    HTTP_BODY_MAX = 4096,
    HTTP_BLOCK = 16384, /* what a download sends in one turn of the loop */
};

struct http;
struct http_exchange;

struct http_request {
    const char *method;
    const char *path;
    const struct strbuf *body;
    const struct http_exchange *exchange;
    bool was_held; /* an earlier call of the handler set `hold` */
};

/* Each gives NULL if the request has none of that name. */
const char *http_header(const struct http_request *request, const char *name);
const char *http_query(const struct http_request *request, const char *name);

/* A body that is made as the client takes it. */
struct http_download {
    const char *filename;
    /* Fills up to HTTP_BLOCK bytes and gives their number: 0 at the end, -1 to break off. */
    ssize_t (*read)(void *state, char *block);
    void *state; /* goes to free() afterwards */
};

/* It starts as an empty HTTP_OK in plain text. */
struct http_reply {
    enum http_status status;
    const char *type;
    struct strbuf body;
    struct http_download download; /* in place of `body`, if it has a `read` */
    bool hold;                     /* no reply yet: the handler is asked again after the next change */
};

/* Makes the reply one line of plain text. Gives false, to end a function with. */
bool http_refuse(struct http_reply *reply, enum http_status status, const char *reason);

typedef void http_handler(void *context, const struct http_request *request, struct http_reply *reply);

/* Updates `endpoint` to what was bound. */
struct http *http_open(struct live *live, struct endpoint *endpoint, http_handler *handle, void *context,
                       struct problem *problem);
void http_close(struct http *http);

/*
 * Counts something that may have changed the rig, and resumes the held requests. Whatever wakes the loop,
 * other than a request, is counted without this call.
 */
void http_note_change(struct http *http);
uint64_t http_change_count(const struct http *http);
bool http_holds_requests(const struct http *http);

/* Takes one turn after the loop has ended. It waits at most so long for a client. */
void http_serve_alone(struct http *http, nanos longest_wait);
