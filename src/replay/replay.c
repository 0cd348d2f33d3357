#include "replay/replay.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "io/clock.h"
#include "replay/compare.h"
#include "replay/interface_map.h"
#include "rig/bus.h"
#include "rig/violations.h"

/* How long the run goes on after the last frame or command. */
#define RUN_OUT_TIME SECOND
/* How long a `wait until` with no `within` may still take once the log has ended. */
#define WAIT_TIMEOUT (600 * SECOND)
/* The most virtual time that passes between two checks for a signal or a closed output. */
#define STEP_MAX (50 * MILLISECOND)
/* These two are real time: how often the output is flushed, and when the progress starts to show. */
#define FLUSH_INTERVAL (100 * MILLISECOND)
#define PROGRESS_DELAY SECOND

enum {
    STEPS_BETWEEN_CLOCK_READS = 16,
    GRACE_SECONDS = 2,
    WAITS_PER_FRAME_MAX = 8, /* a scenario may keep resetting a node for ever */
};

struct replay {
    const struct plan *plan;
    struct assembly *assembly;
    struct rig *rig;
    struct script_set *scripts;
    struct logger *logger;
    struct byte_stream *input;
    struct recorder *recorder;
    struct writer *output;
    bool output_is_terminal;
    struct comparison *comparison; /* NULL without --compare */

    nanos delay;         /* for how long the capture has been held back, to wait for the nodes */
    bool has_played_all; /* of the capture */
    bool output_ended;
    unsigned steps;
    nanos started;
    nanos next_flush;
};

static volatile sig_atomic_t interrupted;
/* Tests or a comparison that are ended while stuck have given no verdict, so the status must not be 0. */
static volatile sig_atomic_t status_if_stuck;

static void on_signal(int number)
{
    /* The alarm ends a run that is stuck, as on a reader that takes nothing. */
    if (number == SIGALRM)
        _exit(status_if_stuck);
    if (!interrupted)
        alarm(GRACE_SECONDS);
    interrupted = true;
}

/* Without SA_RESTART, a signal also ends a wait for input. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = on_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGALRM, &action, NULL);
}

static void flush_output(void *context)
{
    struct replay *replay = context;
    if (replay->output_is_terminal)
        logger_progress(replay->logger, NULL);
    writer_flush(replay->output);
    recorder_flush(replay->recorder);
    logger_flush(replay->logger);
    if (writer_error(replay->output) || recorder_reader_gone(replay->recorder))
        replay->output_ended = true;
}

static void show_progress(const struct replay *replay, nanos elapsed)
{
    nanos now = rig_now(replay->rig);
    double size = (double)byte_stream_size(replay->input);
    double share = replay->plan->end != NEVER ? (double)now / (double)later(replay->plan->end, 1)
                   : size > 0                 ? (double)byte_stream_offset(replay->input) / size
                                              : -1;
    char percent[16] = "";
    if (share >= 0 && share < 1)
        snprintf(percent, sizeof percent, " (%d%%)", (int)(share * 100));
    long long seconds = now / SECOND;
    char text[96];
    snprintf(text, sizeof text, "replayed %lld:%02lld:%02lld%s, at %.0f times real time", seconds / 3600,
             seconds / 60 % 60, seconds % 60, percent, (double)now / (double)elapsed);
    logger_progress(replay->logger, text);
}

static void flush_if_due(struct replay *replay)
{
    nanos now = clock_monotonic();
    if (now < replay->next_flush)
        return;
    replay->next_flush = now + FLUSH_INTERVAL;
    flush_output(replay);
    /* Silent nodes would never find out by writing that the reader has gone. */
    struct pollfd output = {.fd = STDOUT_FILENO};
    if (poll(&output, 1, 0) > 0 && output.revents & POLLERR)
        replay->output_ended = true;
    if (now - replay->started >= PROGRESS_DELAY)
        show_progress(replay, now - replay->started);
}

static bool goes_on(struct replay *replay)
{
    if (replay->output_is_terminal && replay->steps % STEPS_BETWEEN_CLOCK_READS == 0)
        logger_progress(replay->logger, NULL);
    if (++replay->steps % STEPS_BETWEEN_CLOCK_READS == 0)
        flush_if_due(replay);
    return !interrupted && !replay->output_ended && !rig_has_quit(replay->rig, NULL);
}

/* Does all that is due before `time`, step by step, and says whether the run goes on. */
static bool run_until(struct replay *replay, nanos time)
{
    while (goes_on(replay)) {
        nanos stop = after(rig_deadline(replay->rig), STEP_MAX);
        if (stop >= time) {
            rig_run_commands(replay->rig, time);
            return !rig_has_quit(replay->rig, NULL);
        }
        rig_run(replay->rig, stop);
    }
    return false;
}

static nanos nodes_busy_until(const struct rig *rig)
{
    nanos until = 0;
    for (size_t i = 0; i < rig_device_count(rig); i++)
        until = later(until, node_busy_until(device_node(rig_device(rig, i))));
    return until;
}

/* Does all that is due up to and at `ready`, and holds the rest of the capture back for as long. */
static bool hold_back(struct replay *replay, nanos ready)
{
    nanos start = rig_now(replay->rig);
    if (ready > replay->plan->end || !run_until(replay, ready))
        return false;
    rig_run(replay->rig, ready);
    replay->delay += later(ready - start, 0);
    return true;
}

/* Runs up to the frame's time, and says whether the run goes on. */
static bool reach(struct replay *replay, const struct capture_record *record)
{
    for (int waits = 0;; waits++) {
        nanos time = record->time + replay->delay;
        if (time > replay->plan->end || !run_until(replay, time))
            return false;
        /* A frame without a time waits for each boot and slow answer, and then for the usual gap. */
        nanos ready = record->clock == CAPTURE_UNTIMED ? nodes_busy_until(replay->rig) : 0;
        if (!ready || waits == WAITS_PER_FRAME_MAX)
            return true;
        if (!hold_back(replay, ready))
            return false;
        replay->delay += CAPTURE_LOG_GAP;
    }
}

/* A capture may hold more frames than the wire can carry in their time. None of them may be dropped. */
static bool wait_for_room(struct replay *replay, const struct bus *bus)
{
    nanos limit = earlier(rig_now(replay->rig) + WAIT_TIMEOUT, replay->plan->end);
    while (!bus_room(bus, replay) && rig_deadline(replay->rig) <= limit) {
        if (!goes_on(replay))
            return false;
        rig_run(replay->rig, rig_deadline(replay->rig));
    }
    return true;
}

static bool play_frame(struct replay *replay, struct interface_map *map, const struct capture_record *record)
{
    if (!reach(replay, record))
        return false;
    struct frame_route route = interface_map_route(map, record);
    if (!route.bus)
        return true;
    nanos ready = replay->comparison ? compare_frame(replay->comparison, route.bus, route.sender, record) : 0;
    if (!route.sender) {
        if (!bus_room(route.bus, replay) && !wait_for_room(replay, route.bus))
            return false;
        bus_receive(route.bus, record->time + replay->delay, &record->frame, replay);
    }
    /* The next frame would wait for this answer anyway, and the writer of a pipe may be waiting for it. */
    if (record->clock == CAPTURE_UNTIMED)
        ready = nodes_busy_until(replay->rig);
    return !ready || hold_back(replay, ready);
}

/* Gives false for a bad capture. `last` is the time of its last frame. */
static bool play_log(struct replay *replay, struct capture_log *log, struct interface_map *map, nanos *last,
                     struct problem *problem)
{
    struct capture_record record;
    enum text_step step;
    while ((step = capture_log_next(log, &record, problem)) == TEXT_LINE && play_frame(replay, map, &record))
        *last = rig_now(replay->rig);
    replay->has_played_all = step == TEXT_END && !interrupted;
    return step != TEXT_FAILED || interrupted;
}

static bool finish_scripts(struct replay *replay, nanos last_frame)
{
    while (scripts_ended(replay->scripts) == NEVER) {
        if (!goes_on(replay))
            return false;
        nanos deadline = rig_deadline(replay->rig);
        nanos given_up =
            after(later(scripts_unbounded_wait_start(replay->scripts), last_frame), WAIT_TIMEOUT);
        if (deadline > earlier(given_up, LONGEST_TIME)) {
            struct problem problem;
            problem_set(
                &problem,
                given_up != NEVER
                    ? "the log has ended, and a \"wait until\" is still not met ten minutes later; add "
                      "\"within TIME\" to wait longer"
                    : "the scenario has not ended after 100 years, which is the limit");
            logger_fail(replay->logger, &problem);
            if (given_up < LONGEST_TIME) {
                /* With tests, only the one that waits fails. */
                rig_run(replay->rig, given_up);
                scripts_give_up(replay->scripts);
                continue;
            }
            rig_quit(replay->rig, STATUS_FAILED);
            return false;
        }
        rig_run(replay->rig, after(deadline, STEP_MAX));
    }
    return true;
}

/*
 * Whether frames of the capture still wait for a wire. If so, the replay has less room there than a source
 * that has sent nothing. The address of the plan serves as such a source.
 */
static bool has_backlog(const struct replay *replay)
{
    for (size_t i = 0; i < rig_bus_count(replay->rig); i++) {
        const struct bus *bus = rig_bus(replay->rig, i);
        if (bus_room(bus, replay) < bus_room(bus, replay->plan))
            return true;
    }
    return false;
}

static void finish_run(struct replay *replay, nanos last_frame)
{
    nanos end = replay->plan->end;
    if (end == NEVER) {
        if (!finish_scripts(replay, last_frame))
            return;
        end = later(last_frame, scripts_ended(replay->scripts)) + RUN_OUT_TIME;
        for (nanos limit = end + WAIT_TIMEOUT; end < limit && run_until(replay, end) && has_backlog(replay);)
            end += RUN_OUT_TIME;
    }
    if (!run_until(replay, end))
        return;
    rig_run(replay->rig, end);
    scripts_time_is_up(replay->scripts);
}

/*
 * A comparison that has not read the whole capture passes only if the user has asked for that end: with
 * --for, with `quit`, or with a signal while the capture comes through a pipe.
 */
static int finish_comparison(struct replay *replay)
{
    int verdict = compare_finish(replay->comparison);
    bool is_pipe = plan_path_is_pipe(options_text(&replay->plan->options, KEY_REPLAY));
    if (replay->has_played_all || (interrupted && is_pipe))
        return verdict;
    bool is_ended_by_tests = assembly_has_tests(replay->assembly) && rig_now(replay->rig) < replay->plan->end;
    bool fails = interrupted || is_ended_by_tests;
    report(logger_reporter(replay->logger), fails ? SEVERITY_ERROR : SEVERITY_WARNING,
           "%s: %s before the end of the capture, so the rest was not compared",
           byte_stream_name(replay->input),
           interrupted         ? "a signal came"
           : is_ended_by_tests ? "the tests ended"
                               : "the run ended");
    return fails ? STATUS_FAILED : verdict;
}

static int play(struct replay *replay)
{
    /* A log on standard output has the nodes' frames already. */
    const char *log_path = options_text(&replay->plan->options, KEY_LOG);
    struct writer *output =
        replay->comparison || (log_path && strcmp(log_path, "-") == 0) ? NULL : replay->output;
    struct capture_log *log =
        capture_log_new(replay->input, replay->plan->replay_times, rig_reporter(replay->rig));
    struct interface_map *map =
        interface_map_new(replay->plan, replay->assembly, log, replay->recorder, output);

    int status = STATUS_DONE;
    nanos last_frame = 0;
    struct problem problem;
    if (play_log(replay, log, map, &last_frame, &problem)) {
        if (replay->comparison)
            compare_capture_has_ended(replay->comparison);
        finish_run(replay, last_frame);
        rig_has_quit(replay->rig, &status);
        flush_output(replay);
        logger_reset_rate_limit(replay->logger);
        int verdict = replay->comparison ? finish_comparison(replay) : STATUS_DONE;
        status = status == STATUS_DONE ? verdict : status;
        flush_output(replay);
    } else {
        flush_output(replay);
        logger_fail(replay->logger, &problem);
        status = STATUS_BAD_INPUT;
    }
    logger_reset_rate_limit(replay->logger);
    capture_log_report(log);
    interface_map_free(map);
    capture_log_free(log);
    return status;
}

static void mention_unused_flags(const struct options *options, const struct reporter *reporter)
{
    static const enum key keys[] = {KEY_SOCKETCAND, KEY_CONTROL, KEY_PANEL};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (section_get(&options->flags, keys[i]))
            report(reporter, SEVERITY_NOTICE, "a replay opens no socket, so --%s has no effect",
                   key_info(keys[i])->name);
    }
}

int replay_run(const struct plan *plan, struct assembly *assembly, struct logger *logger)
{
    const struct options *options = &plan->options;
    struct replay replay = {.plan = plan,
                            .assembly = assembly,
                            .rig = assembly_rig(assembly),
                            .scripts = assembly_scripts(assembly),
                            .logger = logger};
    struct problem problem;
    replay.input = byte_stream_open(options_text(options, KEY_REPLAY), &problem);
    if (replay.input)
        replay.recorder = recorder_open(replay.rig, NULL, logger, options_text(options, KEY_LOG),
                                        options_on(options, KEY_TRACE), &problem);
    if (!replay.recorder) {
        logger_fail(logger, &problem);
        byte_stream_close(replay.input);
        return STATUS_BAD_INPUT;
    }
    mention_unused_flags(options, logger_reporter(logger));
    /* A replay has no control socket, so only a scenario or a report can ask for the master's violations. */
    if (!plan->scenario_count && !options_text(options, KEY_REPORT))
        rig_skip_master_rules(replay.rig);
    replay.output = writer_new(STDOUT_FILENO);
    replay.output_is_terminal = isatty(STDOUT_FILENO);
    replay.started = clock_monotonic();
    status_if_stuck =
        assembly_has_tests(assembly) || options_on(options, KEY_COMPARE) ? STATUS_FAILED : STATUS_DONE;
    catch_signals();
    byte_stream_before_wait(replay.input, flush_output, &replay);

    if (options_on(options, KEY_COMPARE))
        replay.comparison = compare_new(plan, assembly, byte_stream_name(replay.input), replay.output);
    int status = play(&replay);
    compare_free(replay.comparison);
    byte_stream_close(replay.input);
    int error = writer_close(replay.output, NULL);
    if (error && error != EPIPE)
        report(logger_reporter(logger), SEVERITY_ERROR, "cannot write to standard output: %s",
               strerror(error));
    bool written = recorder_close(replay.recorder) && (!error || error == EPIPE);
    return status == STATUS_DONE && !written ? STATUS_FAILED : status;
}

bool replay_check(const struct plan *plan, const struct reporter *reporter, struct problem *problem)
{
    const char *path = options_text(&plan->options, KEY_REPLAY);
    if (plan_path_is_pipe(path))
        return true;
    struct byte_stream *input = byte_stream_open(path, problem);
    if (!input)
        return false;
    struct capture_log *log = capture_log_new(input, plan->replay_times, reporter);
    struct capture_record record;
    enum text_step step;
    do
        step = capture_log_next(log, &record, problem);
    while (step == TEXT_LINE);
    capture_log_report_in_full(log);
    capture_log_free(log);
    byte_stream_close(input);
    return step == TEXT_END;
}
