#include "daemon/service.h"

#include <ev.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "control/control.h"
#include "daemon/exec.h"
#include "daemon/notify.h"
#include "formats/input_files.h"
#include "links/links.h"
#include "panel/panel.h"
#include "rig/bus.h"

static const int caught_signals[] = {SIGINT, SIGTERM, SIGHUP};

struct service {
    int argc;
    char *const *argv;
    struct plan *plan;
    struct assembly *assembly;
    struct logger *logger;
    char *fixed[KEY_COUNT]; /* what the keys that need a restart were at the start */
    bool has_terminal;

    struct live *live;
    struct links *links;
    struct control *control;
    char *private_path; /* of the control socket, with --exec */
    struct exec *exec;
    struct panel *panel;
    struct recorder *recorder;
    struct notifier *notifier;
    struct flusher flusher;
    ev_signal signals[COUNT_OF(caught_signals)];
    ev_async reload_request;
    bool was_stopped;
};

static void watch_buses(struct service *service, bool on)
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

static bool change_over(struct service *service, struct plan *plan, struct changes *changes,
                        struct problem *problem)
{
    struct plan *old = service->plan;
    nanos now = live_wake(service->live);
    watch_buses(service, false);
    links_prune(service->links, plan);
    bool applied = assembly_apply(service->assembly, plan, now, changes, problem);
    service->plan = plan;
    plan_free(old);
    watch_buses(service, true);
    logger_reset_rate_limit(service->logger);
    struct problem further;
    return links_open(service->links, plan, service->assembly, applied ? problem : &further) && applied;
}

/* Gives a note for the status line, or NULL if all went well. */
static const char *reload(struct service *service, struct problem *problem)
{
    const struct reporter *reporter = logger_reporter(service->logger);
    struct plan *plan = plan_load(service->argc, service->argv, service->plan, reporter, problem);
    if (!plan || !assembly_try(plan, service->fixed[KEY_STATE_DIR], NULL, problem) ||
        !links_try(service->links, plan, problem)) {
        plan_free(plan);
        logger_reset_rate_limit(service->logger);
        logger_fail(service->logger, problem);
        report(reporter, SEVERITY_ERROR, "reload failed; the rig runs on as it was");
        return "the last reload failed";
    }
    struct changes changes;
    if (!change_over(service, plan, &changes, problem)) {
        logger_fail(service->logger, problem);
        report(reporter, SEVERITY_ERROR, "reload failed halfway; mend the cause and reload again");
        return "the last reload failed halfway";
    }
    mention_restart(service);
    assembly_log_changes(service->assembly, &changes);
    return NULL;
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

static void request_reload(void *context)
{
    struct service *service = context;
    ev_async_send(live_loop(service->live), &service->reload_request);
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)loop;
    (void)events;
    struct service *service = watcher->data;
    live_wake(service->live);
    /* SIGHUP also has its first meaning: a terminal that was closed is no terminal any more. */
    if (watcher->signum == SIGHUP && (!service->has_terminal || isatty(STDERR_FILENO))) {
        request_reload(service);
    } else {
        service->was_stopped = true;
        rig_quit(live_rig(service->live), STATUS_DONE);
    }
}

static void flush(void *context)
{
    struct service *service = context;
    recorder_flush(service->recorder);
    logger_flush(service->logger);
    if (recorder_reader_gone(service->recorder))
        rig_quit(live_rig(service->live), STATUS_DONE);
}

static bool open_control(struct service *service, struct problem *problem)
{
    struct bus_health *health = bus_health(assembly_bus(service->assembly, 0));
    const char *port = strrchr(health->listen, ':');
    const struct planned_bus *first = &service->plan->buses[0];
    const char *label = !first->can.interface && port ? port + 1 : planned_bus_label(first);
    const char *path = service->fixed[KEY_CONTROL];
    if (!path && service->fixed[KEY_EXEC] && !(path = service->private_path = exec_private_path_new(problem)))
        return false;
    service->control = control_open(service->live, path, label, problem);
    if (!service->control && !path)
        report(logger_reporter(service->logger), SEVERITY_WARNING, "encsimctl cannot reach this daemon: %s",
               problem->text);
    return service->control || !path;
}

static void on_program_ended(void *context, int status)
{
    struct service *service = context;
    char *reason = xasprintf("the program ended with status %d", status);
    live_wake(service->live);
    if (assembly_has_tests(service->assembly)) {
        assembly_program_ended(service->assembly, reason);
    } else {
        report(logger_reporter(service->logger), status ? SEVERITY_WARNING : SEVERITY_INFO, "%s", reason);
        exec_end_run(service->exec, status);
    }
    free(reason);
}

static void start_program(void *context)
{
    struct service *service = context;
    struct problem problem;
    if (service->exec && !exec_start(service->exec, &problem)) {
        logger_fail(service->logger, &problem);
        rig_quit(live_rig(service->live), STATUS_FAILED);
    }
}

/* Without --exec, the daemon can do without the socket for programs. */
static bool open_programs(struct service *service, struct problem *problem)
{
    const char *command = service->fixed[KEY_EXEC];
    struct local *local = links_find(service->links, &local_link);
    if (!service->control)
        return true;
    const char *path = control_socket_path(service->control);
    if (!local_listen(local, path, problem)) {
        if (!command)
            report(logger_reporter(service->logger), SEVERITY_WARNING, "%s", problem->text);
        return !command;
    }
    struct exec_owner owner = {.ended = on_program_ended, .context = service};
    return !command || (service->exec = exec_new(service->live, local, command, path, owner, problem));
}

/* Gives the exit status of a failure. */
static int open_all(struct service *service, struct problem *problem)
{
    struct live *live = service->live;
    const struct plan *plan = service->plan;
    service->links = links_new(live);
    if (!links_open(service->links, plan, service->assembly, problem) || !open_control(service, problem) ||
        !open_programs(service, problem))
        return STATUS_FAILED;
    if (service->fixed[KEY_PANEL] && !(service->panel = panel_open(live, &plan->panel, problem)))
        return STATUS_FAILED;
    /* Only now, so that a second daemon that cannot start does not empty the log of the first. */
    service->recorder = recorder_open(live_rig(live), live, service->logger, service->fixed[KEY_LOG],
                                      service->fixed[KEY_TRACE], problem);
    if (!service->recorder)
        return STATUS_BAD_INPUT;
    watch_buses(service, true);
    logger_never_wait(service->logger, service->fixed[KEY_TRACE] || plan->scenario_count);
    if (assembly_saver(service->assembly))
        saver_start_thread(assembly_saver(service->assembly), live);
    return tuning_apply(&plan->tuning, problem) ? STATUS_DONE : STATUS_FAILED;
}

static void catch_signals(struct service *service)
{
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++) {
        ev_signal_init(&service->signals[i], on_signal, caught_signals[i]);
        service->signals[i].data = service;
        ev_signal_start(live_loop(service->live), &service->signals[i]);
    }
}

/* A further signal must not cut pending saves short. */
static void block_signals(struct service *service)
{
    sigset_t blocked;
    sigemptyset(&blocked);
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++)
        sigaddset(&blocked, caught_signals[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++)
        ev_signal_stop(live_loop(service->live), &service->signals[i]);
}

static int serve(struct service *service)
{
    struct rig *rig = live_rig(service->live);
    size_t nodes = service->plan->node_count;
    size_t buses = service->plan->bus_count;
    service->flusher = (struct flusher){flush, service};
    live_add_flusher(service->live, &service->flusher);
    service->notifier = notifier_new(service->live);
    catch_signals(service);
    ev_async_init(&service->reload_request, on_reload);
    service->reload_request.data = service;
    ev_async_start(live_loop(service->live), &service->reload_request);
    logger_reset_rate_limit(service->logger);
    report(rig_reporter(rig), SEVERITY_NOTICE, "ready: %zu node%s on %zu bus%s", nodes, nodes == 1 ? "" : "s",
           buses, buses == 1 ? "" : "es");
    notify_ready(service->notifier, NULL);
    input_files_done();
    malloc_trim(0); /* what reading the files took */
    assembly_set_host(service->assembly, &(struct assembly_host){.restart_program = start_program,
                                                                 .reload = request_reload,
                                                                 .context = service});
    start_program(service);

    live_run(service->live, service->plan->end);

    block_signals(service);
    ev_async_stop(live_loop(service->live), &service->reload_request);
    notifier_free(service->notifier);
    live_remove_flusher(service->live, &service->flusher);
    int status = STATUS_DONE;
    assembly_time_is_up(service->assembly);
    assembly_set_host(service->assembly, &(struct assembly_host){0});
    rig_has_quit(rig, &status);
    return status;
}

/* Says whether the log was written. */
static bool close_all(struct service *service)
{
    exec_free(service->exec);
    if (assembly_saver(service->assembly))
        saver_end_thread(assembly_saver(service->assembly));
    if (service->panel)
        panel_close(service->panel);
    if (service->control)
        control_close(service->control);
    links_free(service->links);
    exec_private_path_free(service->private_path);
    bool written = recorder_close(service->recorder);
    live_free(service->live);
    for (enum key key = 0; key < KEY_COUNT; key++)
        free(service->fixed[key]);
    return written;
}

int service_run(int argc, char *const argv[], struct plan **plan, struct assembly *assembly,
                struct logger *logger)
{
    struct service service = {
        .argc = argc, .argv = argv, .plan = *plan, .assembly = assembly, .logger = logger};
    struct problem problem;
    service.live = live_new(assembly_rig(assembly), &problem);
    if (!service.live) {
        logger_fail(logger, &problem);
        return STATUS_FAILED;
    }
    service.has_terminal = isatty(STDERR_FILENO);
    for (enum key key = 0; key < KEY_COUNT; key++)
        service.fixed[key] = xstrdup(fixed_text(*plan, key));

    logger_reset_rate_limit(logger);
    int status = open_all(&service, &problem);
    if (status == STATUS_DONE)
        status = serve(&service);
    else
        logger_fail(logger, &problem);
    if (!close_all(&service) && status == STATUS_DONE && !service.was_stopped)
        status = STATUS_FAILED;
    *plan = service.plan;
    return status;
}
