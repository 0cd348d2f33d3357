/* The panel's routes. The page asks and the daemon answers, so a browser that stops asking costs nothing. */
#include "panel/panel.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/embedded.h"
#include "base/number.h"
#include "io/clock.h"
#include "panel/guard.h"
#include "panel/http.h"
#include "panel/node_view.h"
#include "panel/progress_view.h"
#include "panel/rig_view.h"
#include "panel/session.h"
#include "panel/trace_view.h"

#define JSON "application/json"

/* These are real times. A page in a hidden tab asks once a second. */
#define PAGE_INTERVAL_MAX (1500 * MILLISECOND)
#define OTHER_PAGES_TIME (150 * MILLISECOND)

struct panel {
    struct live *live;
    struct rig *rig;
    struct logger *logger;
    struct http *http;
    struct panel_guard guard;
    struct panel_session session;
    struct trace_view frames;
    nanos started; /* by the wall clock */
    struct flusher flusher;
    nanos flushed;    /* the rig's time when the flusher last ran */
    nanos page_asked; /* when a page last asked for the state, by the monotonic clock; or 0 */
    bool has_ended;
};

/* Adds the members that tell a page that the daemon has been restarted or reloaded. */
static void send_view(const struct panel *panel, json_t *view, struct http_reply *reply)
{
    json_object_set_new(view, "run", json_sprintf("%" PRId64, panel->started));
    json_object_set_new(view, "generation", json_integer((json_int_t)rig_generation(panel->rig)));
    json_append(&reply->body, view);
}

static void get_rig(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    send_view(panel, rig_view_layout(panel->rig), reply);
}

/* Leaves `value` as it is if the request does not name it. */
static bool query_number(const struct http_request *request, const char *name, uint64_t *value,
                         struct http_reply *reply)
{
    const char *text = http_query(request, name);
    struct problem problem;
    return !text || number_parse_unsigned(text, 0, UINT64_MAX, value, &problem) ||
           http_refuse(reply, HTTP_BAD_REQUEST, problem.text);
}

/* With "?after=COUNT", the answer waits while nothing happens: an open page lets an idle daemon sleep. */
static void get_state(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    uint64_t seen = UINT64_MAX;
    if (!query_number(request, "after", &seen, reply))
        return;
    if (http_query(request, "page"))
        panel->page_asked = clock_monotonic();
    bool is_still = rig_view_is_still(panel->rig);
    reply->hold = is_still && !panel->has_ended && seen == http_change_count(panel->http);
    if (reply->hold)
        return;
    json_t *state = rig_view_state(panel->rig);
    json_object_set_new(state, "stirs", json_integer((json_int_t)http_change_count(panel->http)));
    json_object_set_new(state, "still", json_boolean(is_still));
    json_object_set_new(state, "waited", json_boolean(request->was_held));
    json_object_set_new(state, "recorded", json_integer((json_int_t)panel->session.commands));
    json_object_set_new(state, "recording", json_boolean(!panel->session.full));
    json_object_set_new(state, "warnings", json_integer((json_int_t)logger_warning_count(panel->logger)));
    if (panel->has_ended)
        json_object_set_new(state, "ended", progress_view_json(panel->rig));
    send_view(panel, state, reply);
}

static void get_warnings(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    uint64_t count = logger_warning_count(panel->logger);
    json_t *latest = json_array();
    for (uint64_t i = count > LOGGER_WARNINGS_KEPT ? count - LOGGER_WARNINGS_KEPT : 0; i < count; i++)
        json_array_append_new(latest, json_text(logger_warning(panel->logger, i)));
    json_append(&reply->body, json_pack("{sI so}", "count", (json_int_t)count, "latest", latest));
}

/* Gives the node that "?node=NAME" names, or NULL with a refusal in `reply`. */
static struct device *find_device(const struct panel *panel, const struct http_request *request,
                                  struct http_reply *reply)
{
    const char *name = http_query(request, "node");
    struct problem problem;
    struct device *device = name ? rig_find_device(panel->rig, name, &problem) : NULL;
    if (!name)
        http_refuse(reply, HTTP_BAD_REQUEST, "name a node, as in ?node=3");
    else if (!device)
        http_refuse(reply, HTTP_NOT_FOUND, problem.text);
    return device;
}

static void get_node(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    const struct device *device = find_device(panel, request, reply);
    if (device)
        json_append(&reply->body, node_view_json(device));
}

static void get_dictionary(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    struct device *device = find_device(panel, request, reply);
    const char *from = http_query(request, "from");
    uint16_t index = 0;
    uint8_t sub = 0;
    struct problem problem;
    if (from && !number_parse_address(from, &index, &sub, &problem))
        http_refuse(reply, HTTP_BAD_REQUEST, problem.text);
    else if (device)
        json_append(&reply->body,
                    node_view_dictionary_json(device, rig_now(panel->rig), ADDRESS(index, sub)));
}

static void get_trace(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    const char *cyclic = http_query(request, "cyclic");
    struct trace_query query = {.cyclic = !cyclic || strcmp(cyclic, "0") != 0};
    if (!query_number(request, "from", &query.from, reply))
        return;
    if (http_query(request, "node") && !(query.only = find_device(panel, request, reply)))
        return;
    json_append(&reply->body, trace_view_json(&panel->frames, &query, live_epoch(panel->live)));
}

static void get_progress(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    json_append(&reply->body, progress_view_json(panel->rig));
}

static void get_log(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    reply->download = trace_view_download(&panel->frames, live_epoch(panel->live));
}

static void get_scenario(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    reply->download = session_download(&panel->session);
}

static void post_command(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    struct problem problem;
    if (panel->has_ended)
        http_refuse(reply, HTTP_UNPROCESSABLE, "the run has ended");
    else if (!session_run(&panel->session, panel->rig, request->body, &reply->body, &problem))
        http_refuse(reply, HTTP_UNPROCESSABLE, problem.text);
    http_note_change(panel->http);
}

static const struct route {
    const char *method;
    const char *path;
    const char *type; /* NULL for plain text */
    void (*answer)(struct panel *panel, const struct http_request *request, struct http_reply *reply);
} routes[] = {
    {"GET", "/api/rig", JSON, get_rig},           {"GET", "/api/state", JSON, get_state},
    {"GET", "/api/node", JSON, get_node},         {"GET", "/api/dictionary", JSON, get_dictionary},
    {"GET", "/api/trace", JSON, get_trace},       {"GET", "/api/progress", JSON, get_progress},
    {"GET", "/api/log", NULL, get_log},           {"GET", "/api/scenario", NULL, get_scenario},
    {"POST", "/api/command", NULL, post_command}, {"GET", "/api/warnings", JSON, get_warnings},
};

static bool check_method(const struct http_request *request, const char *method, struct http_reply *reply)
{
    const char *given = strcmp(request->method, "HEAD") != 0 ? request->method : "GET";
    return !strcmp(given, method) ||
           http_refuse(reply, HTTP_METHOD_NOT_ALLOWED, strcmp(method, "GET") != 0 ? "use POST" : "use GET");
}

static const char *media_type(const char *name)
{
    const char *suffix = strrchr(name, '.');
    if (strcmp(suffix, ".html") == 0)
        return "text/html; charset=utf-8";
    if (strcmp(suffix, ".css") == 0)
        return "text/css; charset=utf-8";
    return strcmp(suffix, ".js") == 0 ? "text/javascript; charset=utf-8" : "image/svg+xml";
}

static void serve_asset(const char *path, const struct http_request *request, struct http_reply *reply)
{
    const char *name = strcmp(path, "/") == 0 ? "index.html" : path + (*path == '/');
    const struct embedded *asset = panel_page;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    if (!asset->name) {
        http_refuse(reply, HTTP_NOT_FOUND,
                    *path ? "the panel has no such page" : "the address must end in /");
    } else if (check_method(request, "GET", reply)) {
        reply->type = media_type(name);
        strbuf_add_bytes(&reply->body, asset->bytes, asset->size);
    }
}

static void handle(void *context, const struct http_request *request, struct http_reply *reply)
{
    struct panel *panel = context;
    const struct panel_guard_request headers = {.path = request->path,
                                                .host = http_header(request, "Host"),
                                                .origin = http_header(request, "Origin"),
                                                .site = http_header(request, "Sec-Fetch-Site")};
    const char *refusal = NULL;
    const char *path = panel_guard_admit(&panel->guard, &headers, &refusal);
    if (!path) {
        http_refuse(reply, HTTP_FORBIDDEN, refusal);
        return;
    }
    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        if (strcmp(route->path, path) != 0)
            continue;
        if (check_method(request, route->method, reply)) {
            if (!panel->has_ended)
                live_wake(panel->live);
            reply->type = route->type;
            route->answer(panel, request, reply);
        }
        return;
    }
    serve_asset(path, request, reply);
}

/* A token that the user chose stays out of the log. */
static void announce(const struct panel *panel, const struct endpoint *bound, bool token_is_given)
{
    char address[ENDPOINT_TEXT_SIZE];
    endpoint_format(bound, address, sizeof address);
    const char *prefix = token_is_given ? "/$" GUARD_TOKEN_VARIABLE : panel->guard.prefix;
    const struct reporter *reporter = rig_reporter(panel->rig);
    /* Browsers do not open 0.0.0.0 or [::]. */
    if (!strncmp(address, "0.0.0.0:", strlen("0.0.0.0:")) || !strncmp(address, "[::]:", strlen("[::]:")))
        report(reporter, SEVERITY_NOTICE, "panel on http://%s:%u%s/ and on this machine's other addresses",
               address[0] == '[' ? "[::1]" : "127.0.0.1", endpoint_port(bound), prefix);
    else
        report(reporter, SEVERITY_NOTICE, "panel on http://%s%s/", address, prefix);
}

/* Virtual time moves without an event on the loop. */
static void flush(void *context)
{
    struct panel *panel = context;
    if (live_is_virtual(panel->live) && panel->flushed != rig_now(panel->rig))
        http_note_change(panel->http);
    panel->flushed = rig_now(panel->rig);
}

struct panel *panel_open(struct live *live, struct logger *logger, const struct endpoint *endpoint,
                         struct problem *problem)
{
    struct rig *rig = live_rig(live);
    struct endpoint bound = *endpoint;
    struct panel *panel = xcalloc(1, sizeof *panel);
    *panel = (struct panel){.live = live, .rig = rig, .logger = logger, .started = live_epoch(live)};
    const char *token = getenv(GUARD_TOKEN_VARIABLE);
    if (panel_guard_init(&panel->guard, endpoint_is_loopback(endpoint), token, problem))
        panel->http = http_open(live, &bound, handle, panel, problem);
    if (!panel->http) {
        free(panel);
        return NULL;
    }
    panel->frames = (struct trace_view){.rig = rig, .history = history_new(rig), .trace = trace_new(rig)};
    panel->flusher = (struct flusher){flush, panel};
    live_add_flusher(live, &panel->flusher);
    announce(panel, &bound, token);
    return panel;
}

/* An open page gets the last verdicts before the daemon goes. */
static void tell_pages_of_end(struct panel *panel)
{
    nanos now = clock_monotonic();
    if (!panel->page_asked ||
        (!http_holds_requests(panel->http) && now - panel->page_asked > PAGE_INTERVAL_MAX))
        return;
    panel->has_ended = true;
    panel->page_asked = 0;
    http_note_change(panel->http);
    for (nanos end = now + PAGE_INTERVAL_MAX; clock_monotonic() < end;) {
        http_serve_alone(panel->http, 5 * MILLISECOND);
        if (panel->page_asked)
            end = earlier(end, panel->page_asked + OTHER_PAGES_TIME);
    }
}

void panel_close(struct panel *panel)
{
    if (!panel)
        return;
    live_remove_flusher(panel->live, &panel->flusher);
    tell_pages_of_end(panel);
    http_close(panel->http);
    trace_free(panel->frames.trace);
    history_free(panel->frames.history);
    session_clear(&panel->session);
    free(panel);
}
