#include "program/exec.h"

#include <errno.h>
#include <ev.h>
#include <libgen.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "io/clock.h"
#include "links/local/environment.h"
#include "program/command_line.h"
#include "program/guard.h"
#include "rig/program_faults.h"

/*
 * After the command has ended, its last frames may still wait for the wire. The daemon checks for them every
 * ENDING_STEP, for at most ENDING_MAX.
 */
#define ENDING_STEP MILLISECOND
#define ENDING_MAX (10 * SECOND)
/* No frame holds the wire for longer, even at 10 kbit/s. */
#define FRAME_TIME_MAX (20 * MILLISECOND)

#define SHELL "/bin/sh"
#define TERM_GRACE (2 * SECOND)
/* Only a process that the daemon may not signal, or that is stuck in the kernel, outlasts this. */
#define KILL_GRACE (5 * SECOND)

struct exec {
    struct live *live;
    struct local *local;
    struct exec_owner owner;
    char *command;
    struct local_environment environment;
    cpu_set_t cpus;                /* as they were before --cpu */
    struct process_list inherited; /* children that the daemon was started with, as from `2> >(tee log)` */
    struct program_output *output; /* NULL if the program writes straight to the daemon's streams */
    ev_signal child_ended;
    struct program_listener listener;
    bool is_start_pending;
    pid_t pid;

    /* For exec_end_run(): */
    int status;
    struct timer ending;
    nanos ending_deadline;
    nanos frames_waited_at;
};

char *exec_private_path_new(struct problem *problem)
{
    /* A socket's path is short, so a deep folder will not do. */
    const char *temporary = getenv("TMPDIR");
    bool is_usable = temporary && *temporary == '/' && strlen(temporary) < 58 && access(temporary, W_OK) == 0;
    const char *parent = is_usable ? temporary : "/tmp";
    char *folder = guard_make_folder(parent, "encsim-exec");
    char *path = folder ? xasprintf("%s/control", folder) : NULL;
    if (!path)
        problem_set(problem, "cannot make a folder in %s for the program's socket: %s; give --control PATH",
                    parent, strerror(errno));
    free(folder);
    return path;
}

void exec_private_path_free(char *path)
{
    if (path)
        rmdir(dirname(path));
    free(path);
}

static void on_ending(void *context, nanos now)
{
    struct exec *exec = context;
    enum local_last_frames frames = local_last_frames(exec->local);
    if (frames == LAST_FRAMES_WAIT)
        exec->frames_waited_at = now;
    if (frames != LAST_FRAMES_SEEN &&
        now < earlier(exec->ending_deadline, exec->frames_waited_at + FRAME_TIME_MAX))
        schedule_set(rig_schedule(live_rig(exec->live)), &exec->ending, now + ENDING_STEP);
    else
        exec->owner.drained(exec->owner.context, exec->status);
}

/* Reaps the children that have ended. Gives the command's status if it is among them, or else -1. */
static int collect_ended(struct exec *exec)
{
    int result = -1;
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        ARRAY_REMOVE(exec->inherited.pids, exec->inherited.count, pid);
        if (pid == exec->pid) {
            exec->pid = 0;
            result = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
        }
    }
    return result;
}

static void on_child_ended(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)loop, (void)events;
    struct exec *exec = watcher->data;
    int status = collect_ended(exec);
    program_output_drain(exec->output);
    if (status >= 0)
        exec->owner.ended(exec->owner.context, status);
}

/* Signals all the program's processes, and gives how many there were. The signal 0 only counts them. */
static size_t signal_all(const struct exec *exec, int number)
{
    struct process_list all = exec_processes(exec);
    for (size_t i = 0; i < all.count; i++)
        kill(all.pids[i], number);
    free(all.pids);
    return all.count;
}

/* Virtual time needs no signal for a stall: it does not wake the program. */
static void on_fault(void *context, nanos now, enum program_fault fault, bool is_active)
{
    (void)now;
    const struct exec *exec = context;
    if (fault != PROGRAM_STALL || live_is_virtual(exec->live))
        return;
    /* A process may start another one just before it is stopped. */
    for (size_t before = 0, count;
         (count = signal_all(exec, is_active ? SIGSTOP : SIGCONT)) > before && is_active;)
        before = count;
}

struct exec *exec_new(struct live *live, struct local *local, const char *command, const char *control_path,
                      struct exec_owner owner, struct problem *problem)
{
    struct local_environment environment;
    if (!command_line_check(command, problem) || !local_environment_init(&environment, control_path, problem))
        return NULL;
    /* These are meant for the daemon alone. */
    static const char *const hidden[] = {"NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"};
    for (size_t i = 0; i < COUNT_OF(hidden); i++)
        local_environment_set(&environment, hidden[i], NULL);
    /* A shell corrects this variable, but a plain command is started without one. */
    char *folder = get_current_dir_name();
    local_environment_set(&environment, "PWD", folder);
    free(folder);

    struct exec *exec = xcalloc(1, sizeof *exec);
    *exec = (struct exec){.live = live,
                          .local = local,
                          .ending = {.callback = on_ending, .context = exec, .rank = RANK_FAULT},
                          .listener = {.fault = on_fault, .context = exec},
                          .owner = owner,
                          .command = command_line_for_shell(command),
                          .environment = environment};
    sched_getaffinity(0, sizeof exec->cpus, &exec->cpus);
    process_list_add_children(&exec->inherited, getpid());
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    ev_signal_init(&exec->child_ended, on_child_ended, SIGCHLD);
    exec->child_ended.data = exec;
    ev_signal_start(live_loop(live), &exec->child_ended);
    program_add_listener(live_rig(live), &exec->listener);
    return exec;
}

bool exec_record_output(struct exec *exec, struct output_listener listener, struct problem *problem)
{
    exec->output = program_output_new(exec->live, &exec->environment, listener, problem);
    return exec->output;
}

void exec_set_variable(struct exec *exec, const char *name, const char *value)
{
    local_environment_set(&exec->environment, name, value);
}

pid_t exec_pid(const struct exec *exec)
{
    return exec->pid;
}

struct process_list exec_processes(const struct exec *exec)
{
    struct process_list children = {0};
    struct process_list all = {0};
    process_list_add_children(&children, getpid());
    for (size_t i = 0; i < children.count; i++)
        if (!process_list_has(&exec->inherited, children.pids[i]))
            *ARRAY_APPEND(all.pids, all.count) = children.pids[i];
    free(children.pids);
    /* Some kernels do not list children. */
    if (exec->pid && !process_list_has(&all, exec->pid))
        *ARRAY_APPEND(all.pids, all.count) = exec->pid;
    for (size_t i = 0; i < all.count; i++)
        process_list_add_children(&all, all.pids[i]);
    return all;
}

void exec_end_run(struct exec *exec, int status)
{
    nanos now = live_wake(exec->live);
    exec->status = status;
    exec->ending_deadline = now + ENDING_MAX;
    exec->frames_waited_at = now;
    schedule_set(rig_schedule(live_rig(exec->live)), &exec->ending, now + ENDING_STEP);
}

/* Reaps the processes that have ended, signals the others, and gives whether there was any. */
static bool signal_rest(struct exec *exec, int number)
{
    collect_ended(exec);
    siginfo_t info;
    bool has_children = waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0;
    return has_children && signal_all(exec, number);
}

/* Sleeps for at most a millisecond, until a child ends. The caller has blocked SIGCHLD. */
static void await_child(const sigset_t *child_signal)
{
    sigtimedwait(child_signal, NULL, &(struct timespec){.tv_nsec = MILLISECOND});
}

/* Sends `number` again and again until all processes have ended, or for at most `timeout` of real time. */
static void await_end(struct exec *exec, int number, nanos timeout)
{
    sigset_t child_signal;
    sigset_t before;
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    pthread_sigmask(SIG_BLOCK, &child_signal, &before);
    nanos deadline = clock_monotonic() + timeout;
    while (signal_rest(exec, number) && clock_monotonic() < deadline) {
        if (number != SIGKILL) {
            local_drain(exec->local); /* A handler of SIGTERM may wait for the daemon. */
            program_output_drain(exec->output);
            if (exec->owner.waiting)
                exec->owner.waiting(exec->owner.context);
        }
        await_child(&child_signal);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void exec_kill(struct exec *exec)
{
    await_end(exec, SIGKILL, KILL_GRACE);
    exec->pid = 0;
    exec->is_start_pending = false;
    schedule_set(rig_schedule(live_rig(exec->live)), &exec->ending, NEVER);
    program_output_drain(exec->output);
    local_mute_closed(exec->local);
}

void exec_give_up(struct exec *exec, const char *reason)
{
    exec_kill(exec);
    exec->owner.stuck(exec->owner.context, reason);
}

void exec_free(struct exec *exec)
{
    if (!exec)
        return;
    program_remove_listener(live_rig(exec->live), &exec->listener);
    if (signal_rest(exec, SIGTERM))
        await_end(exec, SIGCONT, TERM_GRACE);
    exec_kill(exec);
    ev_signal_stop(live_loop(exec->live), &exec->child_ended);
    program_output_free(exec->output);
    local_environment_free(&exec->environment);
    free(exec->inherited.pids);
    free(exec->command);
    free(exec);
}

/* The child shares the daemon's memory until its exec, so it makes only system calls. */
__attribute__((noreturn)) static void become_command(const struct exec *exec,
                                                     const struct plain_command *plain, pid_t daemon)
{
    /* If the daemon is killed, this ends the command even if the guard is gone too. */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != daemon)
        _exit(EXIT_FAILURE);
    /* On virtual time the two take turns, which is fastest on the daemon's own processor. */
    if (!live_is_virtual(exec->live))
        sched_setaffinity(0, sizeof exec->cpus, &exec->cpus);
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    program_output_connect(exec->output);
    /* If this fails, the shell runs the file as a script, or says what is wrong with it. */
    if (plain)
        execve(plain->path, plain->words, exec->environment.entries);
    execle(SHELL, "sh", "-c", exec->command, NULL, exec->environment.entries);
    _exit(127);
}

bool exec_start(struct exec *exec, struct problem *problem)
{
    exec_kill(exec);
    exec->is_start_pending = true;
    return live_is_virtual(exec->live) || exec_finish_start(exec, problem);
}

bool exec_start_is_pending(const struct exec *exec)
{
    return exec->is_start_pending;
}

bool exec_finish_start(struct exec *exec, struct problem *problem)
{
    exec->is_start_pending = false;
    struct plain_command words;
    const struct plain_command *plain = command_line_split(exec->command, &words) ? &words : NULL;
    /* Until the child has reset them, a signal would run the daemon's handlers there. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t daemon = getpid();
    /* NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    pid_t pid = vfork();
    if (pid == 0)
        become_command(exec, plain, daemon);
    /* NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    int error = errno;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    command_line_clear(&words);
    exec->pid = pid > 0 ? pid : 0;
    return pid > 0 || problem_set(problem, "cannot start the program of --exec: %s", strerror(error));
}
