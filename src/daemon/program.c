#include "daemon/program.h"

#include <signal.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "daemon/service_state.h"
#include "program/settle.h"
#include "rig/program_faults.h"

/*
 * How much processor time the program may use before a verdict, to show that it is dying. On a real clock the
 * nodes are silent meanwhile, so a program that never rests gets less after the first time.
 */
#define BUDGET_AFTER_START (300 * MILLISECOND)
#define BUDGET (20 * MILLISECOND)
#define BUDGET_OF_BUSY_PROGRAM (2 * MILLISECOND)
/* A test that is shorter than this has given the program no time to start. */
#define START_TIME (10 * MILLISECOND)

static struct program_end end_with_status(int status, nanos now)
{
    /* A shell reports a command's death by a signal as such a status. */
    enum program_fate fate = status > 128 && status < 128 + NSIG ? PROGRAM_KILLED : PROGRAM_EXITED;
    return (struct program_end){fate, status, now, xasprintf("the program ended with status %d", status)};
}

/* Returns false if no scenario takes the end, so that it must end the run. */
static bool tell_end(struct service *service, const struct program_end *end)
{
    bool is_taken = assembly_has_tests(service->assembly) ||
                    scripts_accept_program_end(assembly_scripts(service->assembly));
    program_set_state(live_rig(service->live),
                      end->fate == PROGRAM_EXITED ? PROGRAM_STATE_EXITED : PROGRAM_STATE_CRASHED);
    if (is_taken)
        scripts_program_ended(assembly_scripts(service->assembly), end);
    else
        live_wake(service->live); /* A client may wait for `program ended`. */
    return is_taken;
}

static void on_program_ended(void *context, int status)
{
    struct service *service = context;
    struct program_end end = end_with_status(status, live_wake(service->live));
    if (!tell_end(service, &end)) {
        report(logger_reporter(service->logger), status ? SEVERITY_WARNING : SEVERITY_INFO, "%s", end.reason);
        service->program_status = status;
        exec_end_run(service->exec, status);
    }
    free(end.reason);
}

static void on_program_drained(void *context, int status)
{
    struct service *service = context;
    if (status == STATUS_DONE)
        scripts_cut_short(assembly_scripts(service->assembly), "the program ended",
                          "if it is meant to, write \"wait until program ended\" first");
    rig_quit(live_rig(service->live), status);
}

static void give_up(struct service *service, enum program_fate fate, const char *reason)
{
    struct rig *rig = live_rig(service->live);
    struct program_end end = {.fate = fate, .time = rig_now(rig), .reason = xstrdup(reason)};
    if (!tell_end(service, &end))
        rig_quit(rig, STATUS_FAILED);
    free(end.reason);
}

static void on_program_stuck(void *context, const char *reason)
{
    give_up(context, PROGRAM_STUCK, reason);
}

static void on_program_hangs(void *context, const char *reason)
{
    struct service *service = context;
    exec_kill(service->exec);
    give_up(service, PROGRAM_HUNG, reason);
}

/* On virtual time, a program that has been started is waiting already, or the clock would not have moved. */
static void settle(struct service *service, nanos now)
{
    struct problem problem;
    bool is_pending = exec_start_is_pending(service->exec);
    if (is_pending && !exec_finish_start(service->exec, &problem))
        logger_fail(service->logger, &problem);
    if (service->virtual_time && !is_pending)
        return;
    local_release_senders(links_find(service->links, &local_link));
    service->program_is_busy |=
        !settle_program(service->exec, service->program_is_busy                      ? BUDGET_OF_BUSY_PROGRAM
                                       : now - service->program_started < START_TIME ? BUDGET_AFTER_START
                                                                                     : BUDGET);
}

static void examine_program(void *context, struct program_end *end)
{
    struct service *service = context;
    struct rig *rig = live_rig(service->live);
    nanos now = rig_now(rig);
    settle(service, now);
    int status = settle_peek_status(service->exec);
    struct problem reason;
    if (status >= 0) {
        *end = end_with_status(status, now);
    } else if (exec_pid(service->exec) && service->hang_watch &&
               !hang_watch_check(service->hang_watch, &reason)) {
        *end = (struct program_end){.fate = PROGRAM_HUNG, .time = now, .reason = xstrdup(reason.text)};
        exec_kill(service->exec);
        program_set_state(rig, PROGRAM_STATE_CRASHED);
    }
}

bool service_check_program(struct service *service)
{
    struct program_end end = {0};
    if (!service->hang_watch || assembly_has_tests(service->assembly))
        return true;
    if (service->program_status)
        end = end_with_status(service->program_status, 0);
    else
        examine_program(service, &end);
    bool is_well = end.fate == PROGRAM_ALIVE ||
                   (end.fate == PROGRAM_EXITED &&
                    (!end.status || scripts_accept_program_end(assembly_scripts(service->assembly))));
    if (!is_well)
        report(logger_reporter(service->logger), SEVERITY_ERROR, "%s, so the scenario's checks show nothing",
               end.reason);
    free(end.reason);
    return is_well;
}

void service_start_program(void *context)
{
    struct service *service = context;
    struct problem problem;
    service->program_status = 0;
    service->program_started = rig_now(live_rig(service->live));
    if (service->hang_watch)
        hang_watch_restart(service->hang_watch);
    if (service->exec && !exec_start(service->exec, &problem)) {
        logger_fail(service->logger, &problem);
        rig_quit(live_rig(service->live), STATUS_FAILED);
    }
}

static void let_program_finish(void *context)
{
    struct service *service = context;
    if (service->virtual_time)
        virtual_time_let_finish(service->virtual_time);
}

static void on_program_line(void *recorder, const char *text)
{
    timeline_recorder_add(recorder, TIMELINE_OUTPUT, NULL, text);
}

static bool record_output(struct service *service, struct problem *problem)
{
    struct timeline_recorder *recorder = judge_timeline_recorder(assembly_judge(service->assembly));
    return !recorder ||
           exec_record_output(service->exec, (struct output_listener){on_program_line, recorder}, problem);
}

bool service_open_programs(struct service *service, struct problem *problem)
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
    struct exec_owner owner = {.ended = on_program_ended,
                               .stuck = on_program_stuck,
                               .drained = on_program_drained,
                               .waiting = let_program_finish,
                               .context = service};
    if (command && !(service->exec = exec_new(service->live, local, command, path, owner, problem)))
        return false;
    bool has_tests = assembly_has_tests(service->assembly);
    if (command)
        judge_set_examiner(assembly_judge(service->assembly),
                           (struct program_examiner){examine_program, service});
    if (command && (has_tests || scripts_have_checks(assembly_scripts(service->assembly))))
        service->hang_watch =
            hang_watch_new(live_rig(service->live), local, has_tests ? on_program_hangs : NULL, service);
    if (service->exec && !record_output(service, problem))
        return false;
    if (service->virtual_time)
        virtual_time_attach(service->virtual_time, service->exec, local);
    return true;
}
