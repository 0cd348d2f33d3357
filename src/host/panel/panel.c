/* The panel's routes. The page asks and the daemon answers, so a browser that stops asking costs nothing. */
#include "host/panel.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/number.h"
#include "host/panel/assets.h"
#include "host/panel/guard.h"
#include "host/panel/node_view.h"
#include "host/panel/session.h"
#include "host/panel/trace_view.h"
#include "rig/status.h"

#define JSON "application/json"

struct panel {
    struct live *live;
    struct rig *rig;
    struct http *http;
    struct guard guard;
    struct session session;
    struct trace_view frames;
    nanos started; /* by the wall clock: it tells a page that this is another run */
};

static void get_about(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)panel, (void)request;
    strbuf_add(&reply->body, "{\"version\":\"" ENCSIM_VERSION "\",\"blinks\":{");
    for (enum blink blink = BLINK_OFF; blink <= BLINK_FAST; blink++) {
        const struct blink_pattern *pattern = blink_pattern(blink);
        const uint16_t *times = pattern->milliseconds;
        strbuf_addf(&reply->body, "%s\"%s\":[%u,%u,%u,%u]", blink == BLINK_OFF ? "" : ",", pattern->name,
                    times[0], times[1], times[2], times[3]);
    }
    strbuf_add(&reply->body, "}}");
}

static void get_state(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    (void)request;
    strbuf_addf(&reply->body,
                "{\"run\":\"%" PRId64 "\",\"generation\":%" PRIu64
                ",\"recorded\":%zu,\"recording\":%s,\"status\":",
                panel->started, rig_generation(panel->rig), panel->session.commands,
                panel->session.full ? "false" : "true");
    status_json(panel->rig, rig_now(panel->rig), &reply->body);
    strbuf_add(&reply->body, "}");
}

/* The one that "?node=NAME" names; or NULL, with a refusal in `reply`. */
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
        node_view_json(device, &reply->body);
}

static void get_dictionary(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    struct device *device = find_device(panel, request, reply);
    const char *from = http_query(request, "from");
    uint16_t index = 0;
    uint8_t sub = 0;
    struct problem problem;
    if (from && !parse_address(from, &index, &sub, &problem))
        http_refuse(reply, HTTP_BAD_REQUEST, problem.text);
    else if (device)
        node_view_dictionary_json(device, rig_now(panel->rig), ADDRESS(index, sub), &reply->body);
}

static void get_trace(struct panel *panel, const struct http_request *request, struct http_reply *reply)
{
    const char *from = http_query(request, "from");
    const char *cyclic = http_query(request, "cyclic");
    struct trace_query query = {.cyclic = !cyclic || strcmp(cyclic, "0") != 0};
    struct problem problem;
    if (from && !parse_unsigned(from, 0, UINT64_MAX, &query.from, &problem)) {
        http_refuse(reply, HTTP_BAD_REQUEST, problem.text);
        return;
    }
    if (http_query(request, "node") && !(query.only = find_device(panel, request, reply)))
        return;
    trace_view_json(&panel->frames, &query, live_epoch(panel->live), &reply->body);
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
    if (!session_run(&panel->session, panel->rig, request->body, &reply->body, &problem))
        http_refuse(reply, HTTP_UNPROCESSABLE, problem.text);
}

static const struct route {
    const char *method;
    const char *path;
    const char *type; /* NULL for plain text */
    void (*answer)(struct panel *panel, const struct http_request *request, struct http_reply *reply);
} routes[] = {
    {"GET", "/api/about", JSON, get_about},       {"GET", "/api/state", JSON, get_state},
    {"GET", "/api/node", JSON, get_node},         {"GET", "/api/dictionary", JSON, get_dictionary},
    {"GET", "/api/trace", JSON, get_trace},       {"GET", "/api/log", NULL, get_log},
    {"GET", "/api/scenario", NULL, get_scenario}, {"POST", "/api/command", NULL, post_command},
};

static bool check_method(const struct http_request *request, const char *method, struct http_reply *reply)
{
    const char *given = strcmp(request->method, "HEAD") != 0 ? request->method : "GET";
    return !strcmp(given, method) ||
           http_refuse(reply, HTTP_METHOD_NOT_ALLOWED, strcmp(method, "GET") != 0 ? "use POST" : "use GET");
}

static void serve_asset(const char *path, const struct http_request *request, struct http_reply *reply)
{
    const struct asset *asset = panel_assets;
    while (asset->path && strcmp(asset->path, path) != 0)
        asset++;
    if (!asset->path) {
        http_refuse(reply, HTTP_NOT_FOUND,
                    *path ? "the panel has no such page" : "the address must end in /");
    } else if (check_method(request, "GET", reply)) {
        reply->type = asset->type;
        strbuf_add_bytes(&reply->body, asset->bytes, asset->size);
    }
}

static void handle(void *context, const struct http_request *request, struct http_reply *reply)
{
    struct panel *panel = context;
    const char *path = guard_admit(&panel->guard, request, reply);
    if (!path)
        return;
    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        if (strcmp(route->path, path) != 0)
            continue;
        if (check_method(request, route->method, reply)) {
            live_wake(panel->live);
            reply->type = route->type;
            route->answer(panel, request, reply);
        }
        return;
    }
    serve_asset(path, request, reply);
}

struct panel *panel_open(struct live *live, const struct endpoint *endpoint, struct problem *problem)
{
    struct rig *rig = live_rig(live);
    struct endpoint bound = *endpoint;
    struct panel *panel = xcalloc(1, sizeof *panel);
    *panel = (struct panel){.live = live, .rig = rig, .started = live_epoch(live)};
    if (guard_init(&panel->guard, endpoint, problem))
        panel->http = http_open(live_loop(live), &bound, handle, panel, problem);
    if (!panel->http) {
        free(panel);
        return NULL;
    }
    panel->frames = (struct trace_view){.rig = rig, .capture = capture_new(rig), .trace = trace_new(rig)};

    char address[64];
    endpoint_format(&bound, address, sizeof address);
    report(rig_reporter(rig), SEVERITY_NOTICE, "panel on http://%s%s/", address, panel->guard.prefix);
    return panel;
}

void panel_close(struct panel *panel)
{
    if (!panel)
        return;
    http_close(panel->http);
    trace_free(panel->frames.trace);
    capture_free(panel->frames.capture);
    session_clear(&panel->session);
    free(panel);
}
