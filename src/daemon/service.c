#include "daemon/service.h"

#include <ev.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "daemon/program.h"
#include "daemon/reload.h"
#include "daemon/service_state.h"
#include "formats/input_files.h"
#include "program/guard.h"
#include "rig/bus.h"

static const int caught_signals[SERVICE_SIGNAL_COUNT] = {SIGINT, SIGTERM, SIGHUP};

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)loop;
    (void)events;
    struct service *service = watcher->data;
    live_wake(service->live);
    /* SIGHUP asks for a reload, unless it comes because the terminal was closed. Then it stops the daemon. */
    if (watcher->signum == SIGHUP && (!service->has_terminal || isatty(STDERR_FILENO))) {
        service_request_reload(service);
    } else {
        service->was_stopped = true;
        rig_quit(live_rig(service->live), STATUS_DONE);
    }
}

static void flush(void *context)
{
    struct service *service = context;
    /* On standard output, the log must keep its order with what the program prints. */
    const char *log = service->fixed[KEY_LOG];
    if (!live_may_buffer(service->live) || (log && strcmp(log, "-") == 0))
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

/* Gives the exit status of a failure. */
static int open_all(struct service *service, struct problem *problem)
{
    struct live *live = service->live;
    const struct plan *plan = service->plan;
    if (service->fixed[KEY_VIRTUAL_TIME] &&
        !(service->virtual_time = virtual_time_new(live, &plan->options, problem)))
        return STATUS_FAILED;
    if (service->fixed[KEY_LOCKSTEP]) {
        live_use_lockstep(live);
        report(logger_reporter(service->logger), SEVERITY_INFO,
               "lockstep: the clock stands still until a command waits, as in: encsimctl wait 1s");
    }
    service->links = links_new(live);
    if (!links_open(service->links, plan, service->assembly, problem) || !open_control(service, problem) ||
        !service_open_programs(service, problem))
        return STATUS_FAILED;
    if (service->fixed[KEY_PANEL] &&
        !(service->panel = panel_open(live, service->logger, &plan->panel, problem)))
        return STATUS_FAILED;
    /*
     * The log is opened this late so that a second daemon, which cannot start, does not empty that of the
     * first.
     */
    service->recorder = recorder_open(live_rig(live), service->virtual_time ? NULL : live, service->logger,
                                      service->fixed[KEY_LOG], service->fixed[KEY_TRACE], problem);
    if (!service->recorder)
        return STATUS_BAD_INPUT;
    service_watch_buses(service, true);
    /* Virtual time can wait for a reader or a disk, and a thread would make its runs differ. */
    if (!service->virtual_time) {
        logger_never_wait(service->logger, service->fixed[KEY_TRACE] || plan->scenario_count);
        if (assembly_saver(service->assembly))
            saver_start_thread(assembly_saver(service->assembly), live);
    }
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
    service_allow_reloads(service);
    logger_reset_rate_limit(service->logger);
    report(rig_reporter(rig), SEVERITY_NOTICE, "ready: %zu node%s on %zu bus%s", nodes, nodes == 1 ? "" : "s",
           buses, buses == 1 ? "" : "es");
    notify_ready(service->notifier, NULL);
    input_files_done();
    malloc_trim(0); /* what reading the files took */
    assembly_set_host(service->assembly, &(struct assembly_host){.restart_program = service_start_program,
                                                                 .reload = service_request_reload,
                                                                 .context = service});
    service_start_program(service);

    if (service->virtual_time)
        virtual_time_run(service->virtual_time, service->plan->end, assembly_has_tests(service->assembly));
    else
        live_run(service->live, service->plan->end);

    block_signals(service);
    service_forbid_reloads(service);
    notifier_free(service->notifier);
    live_remove_flusher(service->live, &service->flusher);
    int status = STATUS_DONE;
    scripts_time_is_up(assembly_scripts(service->assembly));
    assembly_set_host(service->assembly, &(struct assembly_host){0});
    rig_has_quit(rig, &status);
    if (status == STATUS_DONE && !service->was_stopped && !service_check_program(service))
        status = STATUS_FAILED;
    return status;
}

/* Says whether the log was written. */
static bool close_all(struct service *service)
{
    /* In one of many runs, the program ends as it does at a `rig reset`. */
    if (service->exec && service->plan->override)
        exec_kill(service->exec);
    judge_set_examiner(assembly_judge(service->assembly), (struct program_examiner){0});
    hang_watch_free(service->hang_watch);
    exec_free(service->exec);
    virtual_time_free(service->virtual_time);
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
    service_note_fixed_keys(&service);
    if (service.fixed[KEY_EXEC])
        guard_start();

    logger_reset_rate_limit(logger);
    int status = open_all(&service, &problem);
    if (status == STATUS_DONE)
        status = serve(&service);
    else
        logger_fail(logger, &problem);
    if (!close_all(&service) && status == STATUS_DONE && !service.was_stopped)
        status = STATUS_FAILED;
    guard_stop();
    *plan = service.plan;
    return status;
}
