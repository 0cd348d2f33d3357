/*
 * /proc shows one thread at a time, and a thread that has been looked at can be woken by one that has not. So
 * a check has three steps:
 *
 * 1. For each thread, read how often it has run (schedstat), and then see that it is blocked (syscall).
 * 2. Look for new threads and children. If there are any, begin again.
 * 3. For each thread, see that it is asleep (stat), and then that it has not run since step 1 (schedstat).
 *
 * A thread that was woken after its step 1 is either still runnable in step 3 or has run. If none is, all
 * were blocked during step 2, and only something outside can wake them. Step 1 stays valid until the thread
 * runs again, so it is repeated only for a thread that is known to have been woken. Both `syscall` and `stat`
 * are needed: `stat` calls a thread asleep that was preempted on its way into a wait, and `syscall` calls one
 * blocked whose wake-up is on its way to another processor.
 */
#include "program/virtual_time/threads.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/alloc.h"
#include "program/process_list.h"
#include "program/virtual_time/probe.h"
#include "program/virtual_time/system_calls.h"

enum {
    /* Each thread whose files stay open takes up to five descriptors. The daemon keeps half of its own. */
    DESCRIPTORS_FOR_THREAD = 10,
    /* A check returns after this many rounds, even if threads come and go all the time. */
    ROUNDS_MAX = 8,
    /* A folder has one link for each folder in it, and these. */
    FOLDER_OWN_LINKS = 2,
};

struct process {
    pid_t pid;
    DIR *tasks; /* NULL unless it stays open */
    size_t thread_count;
    bool has_run; /* so it may have new threads or children */
};

struct threads {
    struct shared_clock *clock;
    struct proc_thread daemon;
    struct process_list inherited; /* children that the daemon was started with, as from `2> >(tee log)` */
    struct thread **threads;
    size_t count;
    struct process *processes; /* each after its parent */
    size_t process_count;
    size_t open_count; /* of the threads whose files stay open */
    size_t open_max;
    nanos cpu_time;
    bool has_changed;

    /* During step 2. */
    bool has_grown;
    bool saw_child;
};

struct threads *threads_new(struct shared_clock *clock, struct problem *problem)
{
    if (!probe_proc(problem))
        return NULL;
    struct threads *threads = xcalloc(1, sizeof *threads);
    threads->clock = clock;
    threads->open_max = (size_t)getdtablesize() / DESCRIPTORS_FOR_THREAD;
    threads->daemon = proc_open(getpid(), getpid(), true);
    process_list_add_children(&threads->inherited, getpid());
    return threads;
}

static struct process *find_process(const struct threads *threads, pid_t pid)
{
    for (size_t i = 0; i < threads->process_count; i++) {
        if (threads->processes[i].pid == pid)
            return &threads->processes[i];
    }
    return NULL;
}

static void remove_process(struct threads *threads, struct process *process)
{
    if (process->tasks)
        closedir(process->tasks);
    struct process *end = threads->processes + --threads->process_count;
    memmove(process, process + 1, (size_t)(end - process) * sizeof *process);
}

static void remove_thread(struct threads *threads, struct thread *thread)
{
    struct process *process = find_process(threads, thread->proc.pid);
    process->has_run = true;
    if (!--process->thread_count)
        remove_process(threads, process);
    if (thread->slot)
        atomic_compare_exchange_strong(&thread->slot->tid, &(int32_t){thread->proc.tid}, 0);
    ARRAY_REMOVE(threads->threads, threads->count, thread);
    threads->open_count -= thread->proc.keeps_open;
    proc_close(&thread->proc);
    free(thread);
    threads->has_changed = true;
}

void threads_free(struct threads *threads)
{
    if (!threads)
        return;
    while (threads->count)
        remove_thread(threads, threads->threads[threads->count - 1]);
    proc_close(&threads->daemon);
    free(threads->inherited.pids);
    free(threads->threads);
    free(threads->processes);
    free(threads);
}

/* The kernel counts ids up from the daemon's, and begins again at the bottom when it reaches its limit. */
static uint32_t age_rank(const struct threads *threads, pid_t tid)
{
    return (uint32_t)tid - (uint32_t)threads->daemon.pid;
}

static void add_thread(struct threads *threads, struct process *process, pid_t tid)
{
    size_t index = 0;
    for (size_t end = threads->count; index < end;) {
        size_t middle = (index + end) / 2;
        if (age_rank(threads, threads->threads[middle]->proc.tid) < age_rank(threads, tid))
            index = middle + 1;
        else
            end = middle;
    }
    if (index < threads->count && threads->threads[index]->proc.tid == tid)
        return;
    struct thread *thread = xcalloc(1, sizeof *thread);
    thread->proc = proc_open(process->pid, tid, threads->open_count < threads->open_max);
    threads->open_count += thread->proc.keeps_open;
    thread->has_run = true;
    for (struct thread **place = ARRAY_APPEND(threads->threads, threads->count);
         place > threads->threads + index; place--)
        place[0] = place[-1];
    threads->threads[index] = thread;
    process->thread_count++;
    threads->has_grown = threads->has_changed = true;
}

static void on_child(void *context, pid_t child)
{
    struct threads *threads = context;
    threads->saw_child = true;
    if (find_process(threads, child))
        return;
    struct process *process = ARRAY_APPEND(threads->processes, threads->process_count);
    *process = (struct process){.pid = child, .has_run = true};
    add_thread(threads, process, child);
}

static void on_own_child(void *context, pid_t child)
{
    const struct threads *threads = context;
    if (!process_list_has(&threads->inherited, child))
        on_child(context, child);
}

static bool is_dead(const struct thread *thread)
{
    return thread->status.state == 'Z';
}

static void find_threads(struct threads *threads, struct process *process)
{
    if (!process->tasks) {
        char *path = xasprintf("/proc/%d/task", process->pid);
        process->tasks = opendir(path);
        free(path);
    }
    /* If the process has gone, step 3 finds that. */
    if (!process->tasks)
        return;
    struct stat status;
    if (fstat(dirfd(process->tasks), &status) != 0 ||
        status.st_nlink != process->thread_count + FOLDER_OWN_LINKS) {
        /* Even if the listing finds nothing new: a thread that has ended meanwhile may have woken another. */
        threads->has_grown = true;
        rewinddir(process->tasks);
        for (const struct dirent *entry; (entry = readdir(process->tasks));) {
            if (entry->d_name[0] != '.')
                add_thread(threads, process, (pid_t)strtol(entry->d_name, NULL, 10));
        }
    }
    if (threads->process_count > threads->open_max) {
        closedir(process->tasks);
        process->tasks = NULL;
    }
}

/* The children of a thread that ends go to the oldest thread of its process that is still alive. */
static void find_children(struct threads *threads, pid_t pid, bool process_has_run)
{
    bool may_inherit = process_has_run;
    for (size_t i = 0; !threads->has_grown && i < threads->count; i++) {
        struct thread *thread = threads->threads[i];
        if (thread->proc.pid != pid || !(may_inherit || thread->has_run || thread->has_children))
            continue;
        may_inherit &= is_dead(thread) || thread->has_run;
        threads->saw_child = false;
        proc_read_children(&thread->proc, on_child, threads);
        thread->has_children = threads->saw_child;
    }
}

/*
 * Step 2. Gives whether the list was complete. Orphans move up to an ancestor, which need not run for that,
 * so ancestors come last.
 */
static bool list_is_complete(struct threads *threads)
{
    threads->has_grown = false;
    bool any_has_run = false;
    for (size_t i = threads->process_count; i--;) {
        pid_t pid = threads->processes[i].pid;
        bool has_run = threads->processes[i].has_run;
        any_has_run |= has_run;
        if (has_run)
            find_threads(threads, &threads->processes[i]);
        if (any_has_run)
            find_children(threads, pid, has_run);
    }
    proc_read_children(&threads->daemon, on_own_child, threads);
    return !threads->has_grown;
}

static struct shared_thread *find_slot(const struct threads *threads, pid_t tid)
{
    for (uint32_t i = 0; i < threads->clock->thread_count && i < SHARED_THREADS_MAX; i++) {
        if (threads->clock->threads[i].tid == tid)
            return &threads->clock->threads[i];
    }
    return NULL;
}

/* What a look at one thread has found: an enum thread_activity, or one of these. */
enum {
    THREAD_GONE = -1,
    THREAD_HAS_RUN = -2, /* since its step 1, and it may be blocked again */
    LOOK_AGAIN = -3,
};

static int failure(void)
{
    return errno == ESRCH || errno == ENOENT ? THREAD_GONE : ACTIVITY_HIDDEN;
}

static int read_schedule(struct threads *threads, struct thread *thread)
{
    struct proc_schedule schedule;
    if (!proc_read_schedule(&thread->proc, &schedule))
        return failure();
    if (schedule.runs != thread->schedule.runs || !schedule.runs) {
        thread->is_blocked = false;
        thread->cause = CAUSE_UNKNOWN;
        find_process(threads, thread->proc.pid)->has_run = thread->has_run = true;
        threads->has_changed |= !threads_is_sanitizer(threads, thread);
    }
    threads->cpu_time += later(schedule.cpu_time - thread->schedule.cpu_time, 0);
    thread->schedule = schedule;
    return ACTIVITY_NONE;
}

/* The file `syscall` belongs to root once a thread has given up its memory, and during an exec. */
static int explain_denial(struct thread *thread)
{
    uint64_t runs = thread->schedule.runs;
    struct proc_schedule schedule;
    if (!proc_read_status(&thread->proc, &thread->status) || !proc_read_schedule(&thread->proc, &schedule))
        return failure();
    thread->call = (struct proc_call){.number = -1};
    if (is_dead(thread))
        return ACTIVITY_NONE;
    if (thread->status.state != 'S' || schedule.runs != runs ||
        schedule.cpu_time != thread->schedule.cpu_time)
        return ACTIVITY_RUNNING;
    return proc_read_call(&thread->proc, &thread->call) ? ACTIVITY_RUNNING : failure();
}

/* Step 1. */
static int see_blocked(struct threads *threads, struct thread *thread)
{
    if (thread->is_blocked)
        return ACTIVITY_NONE;
    int result = read_schedule(threads, thread);
    if (result != ACTIVITY_NONE)
        return result;
    if (!proc_read_call(&thread->proc, &thread->call))
        result = failure() == THREAD_GONE ? THREAD_GONE : explain_denial(thread);
    else if (thread->call.is_running)
        result = ACTIVITY_RUNNING;
    thread->is_blocked = result == ACTIVITY_NONE;
    if (thread->is_blocked && (!thread->slot || thread->slot->tid != thread->proc.tid))
        thread->slot = find_slot(threads, thread->proc.tid);
    return result;
}

/* The program will continue such a process itself, and may need time to pass before that. */
static bool was_stopped_by_program(const struct threads *threads, const struct thread *thread)
{
    pid_t group = getpgid(thread->proc.pid);
    for (size_t i = 0; i < SHARED_STOPPED_MAX; i++) {
        int32_t target = threads->clock->stopped[i];
        if (target == thread->proc.pid || (group > 0 && target == -group))
            return true;
    }
    return false;
}

/* Step 3. */
static int see_unchanged(struct threads *threads, struct thread *thread)
{
    if (!thread->is_blocked)
        return THREAD_HAS_RUN;
    if (!proc_read_status(&thread->proc, &thread->status))
        return failure();
    char state = thread->status.state;
    if (state == 't' || (state == 'T' && !was_stopped_by_program(threads, thread)))
        return ACTIVITY_STOPPED;
    /* A sleep outside of any system call is a page fault. */
    if (!is_dead(thread) && state != 'T' && (state != 'S' || thread->call.number < 0)) {
        thread->is_blocked = false;
        return ACTIVITY_RUNNING;
    }
    int result = read_schedule(threads, thread);
    return result == ACTIVITY_NONE && !thread->is_blocked ? THREAD_HAS_RUN : result;
}

/*
 * Stops at the first enum thread_activity other than ACTIVITY_NONE. A thread that has gone is removed. Gives
 * LOOK_AGAIN if any has gone or has run.
 */
static int look_at_all(struct threads *threads, int (*look)(struct threads *threads, struct thread *thread),
                       struct thread **active)
{
    int outcome = ACTIVITY_NONE;
    for (size_t i = 0; i < threads->count;) {
        struct thread *thread = threads->threads[i];
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a thread that is freed has left the list */
        int result = look(threads, thread);
        if (result > ACTIVITY_NONE) {
            *active = thread;
            return result;
        }
        if (result != ACTIVITY_NONE)
            outcome = LOOK_AGAIN;
        if (result == THREAD_GONE)
            remove_thread(threads, thread);
        else
            i++;
    }
    return outcome;
}

enum thread_activity threads_check(struct threads *threads, struct thread **active)
{
    int result = LOOK_AGAIN;
    threads->clock->has_sent_signal = false;
    for (unsigned round = 0; result == LOOK_AGAIN && (round < ROUNDS_MAX || !threads->count); round++) {
        result = look_at_all(threads, see_blocked, active);
        if (result != ACTIVITY_NONE)
            continue;
        /* Step 3 also finds the threads that have gone, which make the list look incomplete. */
        bool is_complete = list_is_complete(threads);
        result = look_at_all(threads, see_unchanged, active);
        if (result == ACTIVITY_NONE && !is_complete)
            result = LOOK_AGAIN;
    }
    if (result == LOOK_AGAIN) {
        *active = threads->threads[threads->count - 1];
        return ACTIVITY_RUNNING;
    }
    for (size_t i = 0; result == ACTIVITY_NONE && i < threads->process_count; i++)
        threads->processes[i].has_run = false;
    for (size_t i = 0; result == ACTIVITY_NONE && i < threads->count; i++) {
        struct thread *thread = threads->threads[i];
        thread->has_run = thread->is_parked = false;
        if (thread->slot)
            thread->slot->is_parked = false;
    }
    return (enum thread_activity)result;
}

static bool waits_for_child(const struct thread *thread)
{
    return thread->is_blocked && thread->status.state == 'S' &&
           (thread->call.number == SYS_wait4 || thread->call.number == SYS_waitid);
}

bool threads_check_parked(struct threads *threads)
{
    struct thread *youngest = threads->count ? threads->threads[threads->count - 1] : NULL;
    if (!youngest || !youngest->slot || !youngest->slot->is_parked || threads->clock->has_sent_signal)
        return false;
    for (size_t i = 0; i + 1 < threads->count; i++)
        if (!waits_for_child(threads->threads[i]))
            return false;
    /* Orphans move up to an ancestor, so ancestors come last. */
    threads->has_grown = false;
    for (size_t i = threads->count; i-- && !threads->has_grown;)
        if (!proc_read_children(&threads->threads[i]->proc, on_child, threads))
            return false;
    proc_read_children(&threads->daemon, on_own_child, threads);
    if (threads->has_grown || !atomic_exchange(&youngest->slot->is_parked, false))
        return false;
    youngest->is_blocked = false;
    youngest->is_parked = threads->has_changed = true;
    youngest->cause = CAUSE_UNKNOWN;
    youngest->call = (struct proc_call){.number = youngest->slot->wait == WAIT_SLEEP ? SYS_futex : SYS_ppoll};
    return true;
}

bool threads_is_sanitizer(const struct threads *threads, const struct thread *thread)
{
    /* glibc itself never uses this call. */
    return threads->clock->has_sanitizer_thread && !thread->slot && thread->call.number == SYS_nanosleep;
}

static bool waits_for_io(const struct threads *threads, const struct thread *thread)
{
    return threads->clock->has_io_signals || system_call_kind(&thread->call) != CALL_NO_IO;
}

bool threads_expect_wakeup(struct threads *threads, bool by_io)
{
    size_t candidates = 0;
    struct thread *last = NULL;
    for (size_t i = 0; i < threads->count; i++) {
        struct thread *thread = threads->threads[i];
        if (!by_io || waits_for_io(threads, thread)) {
            candidates++;
            last = thread;
        }
    }
    if (candidates == 1)
        last->is_blocked = false;
    return candidates;
}

/* Any other thread could only have been woken by one of these. */
bool threads_woke_by_io(struct threads *threads, bool has_only_read)
{
    for (size_t i = 0; i < threads->count; i++) {
        struct thread *thread = threads->threads[i];
        /* A parked thread does not wait for room in a socket. */
        if (waits_for_io(threads, thread) && !(has_only_read && thread->is_parked) &&
            see_unchanged(threads, thread) != ACTIVITY_NONE)
            return true;
    }
    return false;
}

bool threads_take_change(struct threads *threads)
{
    bool has_changed = threads->has_changed;
    threads->has_changed = false;
    return has_changed;
}

nanos threads_cpu_time(const struct threads *threads)
{
    return threads->cpu_time;
}

size_t threads_count(const struct threads *threads)
{
    return threads->count;
}

struct thread *threads_at(const struct threads *threads, size_t index)
{
    return threads->threads[index];
}

bool threads_have_process(const struct threads *threads, pid_t pid)
{
    return find_process(threads, pid);
}
