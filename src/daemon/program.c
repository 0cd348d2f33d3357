#include "daemon/program.h"

#include <signal.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "daemon/service_state.h"
#include "rig/program_faults.h"

/* Returns false if no scenario takes the end, so that it must end the run. */
static bool tell_end(struct service *service, const struct program_end *end)
{
    bool is_taken = assembly_has_tests(service->assembly) || assembly_accepts_program_end(service->assembly);
    program_set_state(live_rig(service->live),
                      end->fate == PROGRAM_EXITED ? PROGRAM_STATE_EXITED : PROGRAM_STATE_CRASHED);
    if (is_taken)
        assembly_program_ended(service->assembly, end);
    else
        live_wake(service->live); /* A client may wait for `program ended`. */
    return is_taken;
}

static void on_program_ended(void *context, int status)
{
    struct service *service = context;
    char *reason = xasprintf("the program ended with status %d", status);
    nanos now = live_wake(service->live);
    /* A shell reports a command's death by a signal as such a status. */
    enum program_fate fate = status > 128 && status < 128 + NSIG ? PROGRAM_KILLED : PROGRAM_EXITED;
    if (!tell_end(service, &(struct program_end){fate, status, now, reason})) {
        report(logger_reporter(service->logger), status ? SEVERITY_WARNING : SEVERITY_INFO, "%s", reason);
        exec_end_run(service->exec, status);
    }
    free(reason);
}

static void on_program_stuck(void *context, const char *reason)
{
    struct service *service = context;
    struct rig *rig = live_rig(service->live);
    struct program_end end = {.fate = PROGRAM_STUCK, .time = rig_now(rig), .reason = xstrdup(reason)};
    if (!tell_end(service, &end))
        rig_quit(rig, STATUS_FAILED);
    free(end.reason);
}

void service_start_program(void *context)
{
    struct service *service = context;
    struct problem problem;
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
                               .waiting = let_program_finish,
                               .context = service};
    if (command && !(service->exec = exec_new(service->live, local, command, path, owner, problem)))
        return false;
    if (service->virtual_time)
        virtual_time_attach(service->virtual_time, service->exec, local);
    return true;
}
