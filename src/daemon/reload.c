#include "daemon/reload.h"

#include <string.h>

#include "base/alloc.h"
#include "daemon/service_state.h"
#include "formats/input_files.h"
#include "run/reload.h"

void service_watch_buses(struct service *service, bool on)
{
    for (size_t i = 0; i < service->plan->bus_count; i++) {
        struct bus *bus = assembly_bus(service->assembly, i);
        if (bus && on)
            recorder_watch(service->recorder, bus, planned_bus_label(&service->plan->buses[i]));
        else if (bus)
            recorder_forget(service->recorder, bus);
    }
}

/* NULL for a key that is absent, or switched off. */
static const char *fixed_text(const struct plan *plan, enum key key)
{
    return key_info(key)->needs_restart && options_active(&plan->options, key)
               ? options_text(&plan->options, key)
               : NULL;
}

void service_note_fixed_keys(struct service *service)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        service->fixed[key] = xstrdup(fixed_text(service->plan, key));
}

static void mention_restart(const struct service *service)
{
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const char *before = service->fixed[key];
        const char *now = fixed_text(service->plan, key);
        if (before && now ? strcmp(before, now) != 0 : before != now)
            report(logger_reporter(service->logger), SEVERITY_WARNING,
                   "the change of `%s` needs a restart; until then it stays as it was", key_info(key)->name);
    }
}

static bool can_open_links(void *context, const struct plan *plan, struct problem *problem)
{
    const struct service *service = context;
    return links_try(service->links, plan, problem);
}

static void close_links(void *context, const struct plan *plan)
{
    struct service *service = context;
    live_wake(service->live);
    service_watch_buses(service, false);
    links_prune(service->links, plan);
}

static bool open_links(void *context, struct plan *plan, struct problem *problem)
{
    struct service *service = context;
    plan_free(service->plan);
    service->plan = plan;
    service_watch_buses(service, true);
    logger_reset_rate_limit(service->logger);
    mention_restart(service);
    return links_open(service->links, plan, service->assembly, problem);
}

/* Gives a note for the status line, or NULL if all went well. */
static const char *reload(struct service *service, struct problem *problem)
{
    static const struct reload_steps steps = {can_open_links, close_links, open_links};
    struct reload request = {service->assembly,
                             service->plan,
                             service->argc,
                             service->argv,
                             service->fixed[KEY_STATE_DIR],
                             &steps,
                             service};
    enum reload_outcome outcome = reload_run(&request, problem);
    if (outcome == RELOAD_DONE)
        return NULL;
    logger_reset_rate_limit(service->logger);
    logger_fail(service->logger, problem);
    report(logger_reporter(service->logger), SEVERITY_ERROR, "reload failed%s",
           outcome == RELOAD_REFUSED ? "; the rig runs on as it was"
                                     : " halfway; fix the cause and reload again");
    return outcome == RELOAD_REFUSED ? "the last reload failed" : "the last reload failed halfway";
}

/* Both SIGHUP and `rig reload` lead here, on a turn of the loop of their own. */
static void on_reload(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    struct service *service = watcher->data;
    struct problem problem;
    live_wake(service->live);
    notify_reloading(service->notifier);
    const char *failure = reload(service, &problem);
    notify_ready(service->notifier, failure);
    input_files_done();
    rig_tell_reloaded(live_rig(service->live), failure ? &problem : NULL);
}

void service_request_reload(void *context)
{
    struct service *service = context;
    ev_async_send(live_loop(service->live), &service->reload_request);
    live_note_output(service->live);
}

void service_allow_reloads(struct service *service)
{
    ev_async_init(&service->reload_request, on_reload);
    service->reload_request.data = service;
    ev_async_start(live_loop(service->live), &service->reload_request);
}

void service_forbid_reloads(struct service *service)
{
    ev_async_stop(live_loop(service->live), &service->reload_request);
}
