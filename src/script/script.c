/* Runs a program on the rig's schedule. */
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/status.h"
#include "script/program.h"

/* How often `wait until` looks at an object. */
#define POLL_TIME MILLISECOND

enum {
    /* Of commands that loops may run while no time passes. The nodes get no turn meanwhile. */
    REPEATED_AT_ONCE_MAX = 200000,
    /* Of a paced script. Each command counts once, and once more for each node that it concerns. */
    WORK_AT_ONCE_MAX = 256,
};

/* Several times what a unit of that work takes. */
#define PAUSE_FOR_WORK (20 * MICROSECOND)

static const char help[] =
    "shaft NAME hold POSITION | spin SPEED | stop | sine AMPLITUDE period TIME\n"
    "shaft NAME move [by] DISTANCE at SPEED | sweep FROM TO at SPEED    (spin, stop, move, sweep: [accel "
    "A])\n"
    "shaft NAME play FILE [loop] | follow ID TYPE@BYTE speed|position WORTH [lag TIME]\n"
    "node N power off|on|cycle | fault NAME [ARG] [for TIME] | clear [NAME]\n"
    "node N get INDEX:SUB | set INDEX:SUB VALUE\n"
    "wait TIME | wait until CONDITION [within TIME] | expect CONDITION\n"
    "  CONDITION: node N state STATE | node N INDEX:SUB ==|!=|<|<=|>|>= VALUE | shaft NAME stopped\n"
    "repeat [N] ... end | status | quit [STATUS]\n"
    "Units: rev deg rad mm m, rpm mm/s, rpm/s mm/s2, us ms s min h. More in: man encsim-commands\n";

struct loop {
    size_t start;
    uint64_t rounds_left;
};

struct script {
    struct rig *rig;
    struct program *program;
    struct script_sink sink;
    struct timer timer;
    size_t next;
    struct loop loops[NESTING_MAX];
    size_t depth;
    nanos ran_at;
    bool has_looped; /* at that instant */
    uint32_t repeated;
    size_t work;

    struct command command; /* the step before `next` */
    uint64_t generation;    /* of the rig, when that was parsed */

    /* For `wait until`. The nodes have their turn at the last instant, before the patience ends. */
    nanos waits_since;
    bool has_held;
    struct tap tap;
    struct timer patience;
};

static void stop_waiting(struct script *script)
{
    if (script->waits_since != NEVER)
        rig_remove_tap(script->rig, &script->tap);
    script->waits_since = NEVER;
    schedule_set(rig_schedule(script->rig), &script->patience, NEVER);
    schedule_set(rig_schedule(script->rig), &script->timer, NEVER);
}

static void finish(struct script *script, nanos now, struct problem *failure)
{
    stop_waiting(script);
    if (failure)
        problem_locate(failure, script->program->file, script->program->steps[script->next - 1].line);
    if (script->sink.done)
        script->sink.done(script->sink.context, now, failure);
}

static bool load_step(struct script *script, struct problem *problem)
{
    const struct step *step = &script->program->steps[script->next - 1];
    script->generation = rig_generation(script->rig);
    bool good = command_parse(script->rig, script->program->text + step->offset, &script->command, problem);
    script->command.motion.recording = step->recording;
    return good;
}

static nanos next_look(const struct script *script, nanos now)
{
    const struct command *command = &script->command;
    if (command->condition == CONDITION_STOPPED)
        return shaft_rests_at(axis_shaft(command->axis));
    return command->condition == CONDITION_VALUE ? after(now, POLL_TIME) : NEVER;
}

/* A state counts even if the node passes through it in no time. */
static void on_change(void *context, nanos now)
{
    struct script *script = context;
    bool is_stale = script->generation != rig_generation(script->rig);
    if (!is_stale && script->command.condition == CONDITION_STATE)
        script->has_held |= condition_holds(&script->command, now, NULL);
    if (is_stale || script->has_held || script->command.condition != CONDITION_STATE)
        schedule_set(rig_schedule(script->rig), &script->timer, now);
}

static void start_waiting(struct script *script, nanos now)
{
    script->waits_since = now;
    script->has_held = false;
    rig_add_tap(script->rig, &script->tap);
    schedule_set(rig_schedule(script->rig), &script->timer, next_look(script, now));
    schedule_set(rig_schedule(script->rig), &script->patience, after(now, script->command.time));
}

enum progress {
    GOES_ON,
    WAITS,
    FAILED,
};

static enum progress end_round(struct script *script)
{
    struct loop *loop = &script->loops[script->depth - 1];
    if (loop->rounds_left != UINT64_MAX && !--loop->rounds_left) {
        script->depth--;
        return GOES_ON;
    }
    script->next = loop->start;
    script->has_looped = true;
    return GOES_ON;
}

static enum progress print_or_act(struct script *script, nanos now, struct problem *problem)
{
    struct strbuf out = {0};
    bool json = script->sink.json;
    bool good = true;
    if (script->command.verb == VERB_HELP)
        (json ? strbuf_add_json : strbuf_add)(&out, help);
    else if (script->command.verb == VERB_STATUS)
        (json ? status_json : status_text)(script->rig, now, &out);
    else
        good = command_act(&script->command, now, json, &out, problem);
    if (out.length && out.data[out.length - 1] != '\n')
        strbuf_add(&out, "\n");
    if (out.length && script->sink.print)
        script->sink.print(script->sink.context, out.data);
    strbuf_free(&out);
    return good ? GOES_ON : FAILED;
}

static enum progress run_step(struct script *script, nanos now, struct problem *problem)
{
    const struct command *command = &script->command;
    switch (command->verb) {
    case VERB_WAIT:
        if (command->time)
            schedule_set(rig_schedule(script->rig), &script->timer, after(now, command->time));
        return command->time ? WAITS : GOES_ON;
    case VERB_WAIT_UNTIL:
        if (condition_holds(command, now, NULL))
            return GOES_ON;
        start_waiting(script, now);
        return WAITS;
    case VERB_EXPECT:
        if (condition_holds(command, now, problem))
            return GOES_ON;
        problem_set(problem, "expect failed at %.6f s: %s", (double)now / SECOND, problem->text);
        return FAILED;
    case VERB_REPEAT:
        if (command->count)
            script->loops[script->depth++] = (struct loop){script->next, command->count};
        else
            script->next = script->program->steps[script->next - 1].end + 1;
        return GOES_ON;
    case VERB_END:
        return end_round(script);
    case VERB_QUIT:
        rig_quit(script->rig, (int)command->count);
        script->next = script->program->step_count;
        return GOES_ON;
    default:
        return print_or_act(script, now, problem);
    }
}

static enum progress look_again(struct script *script, nanos now, bool is_last_look, struct problem *problem)
{
    if (script->generation != rig_generation(script->rig) && !load_step(script, problem))
        return FAILED;
    if (script->has_held || condition_holds(&script->command, now, is_last_look ? problem : NULL)) {
        stop_waiting(script);
        return GOES_ON;
    }
    if (is_last_look) {
        problem_set(problem, "wait until gave up at %.6f s: %s", (double)now / SECOND, problem->text);
        return FAILED;
    }
    schedule_set(rig_schedule(script->rig), &script->timer, next_look(script, now));
    return WAITS;
}

static size_t work_of(const struct script *script)
{
    enum verb verb = script->command.verb;
    bool concerns_all = verb == VERB_STATUS || verb == VERB_MOVE || verb == VERB_FOLLOW;
    return 1 + (concerns_all ? rig_device_count(script->rig) : script->command.device_count);
}

static void run(struct script *script, nanos now, bool is_last_look)
{
    struct problem problem;
    if (now != script->ran_at) {
        script->ran_at = now;
        script->has_looped = false;
        script->repeated = 0;
        script->work = 0;
    }
    enum progress progress =
        script->waits_since == NEVER ? GOES_ON : look_again(script, now, is_last_look, &problem);
    while (progress == GOES_ON && script->next < script->program->step_count) {
        if (script->sink.is_paced && script->work > WORK_AT_ONCE_MAX) {
            schedule_set(rig_schedule(script->rig), &script->timer,
                         now + (nanos)script->work * PAUSE_FOR_WORK);
            return;
        }
        script->next++;
        script->repeated += script->has_looped;
        if (script->repeated > REPEATED_AT_ONCE_MAX) {
            problem_set(&problem,
                        "\"repeat\" has run %d commands while no time passed, which is the limit; add a wait",
                        REPEATED_AT_ONCE_MAX);
            progress = FAILED;
        } else {
            progress = load_step(script, &problem) ? run_step(script, now, &problem) : FAILED;
            script->work += work_of(script);
        }
    }
    if (progress != WAITS)
        finish(script, now, progress == FAILED ? &problem : NULL);
}

static void on_timer(void *context, nanos now)
{
    run(context, now, false);
}

static void on_patience(void *context, nanos now)
{
    run(context, now, true);
}

struct script *script_start(struct rig *rig, nanos now, struct program *program,
                            const struct script_sink *sink)
{
    struct script *script = xcalloc(1, sizeof *script);
    script->rig = rig;
    script->program = program;
    script->sink = *sink;
    script->timer =
        (struct timer){.callback = on_timer, .context = script, .rank = rig_next_script_rank(rig)};
    script->patience = (struct timer){.callback = on_patience, .context = script, .rank = UINT32_MAX - 1};
    script->tap = (struct tap){.change = on_change, .context = script};
    script->waits_since = NEVER;
    schedule_set(rig_schedule(rig), &script->timer, later(now, rig_now(rig)));
    return script;
}

nanos script_waits_blindly_since(const struct script *script)
{
    bool end_in_sight = script->patience.place != TIMER_IDLE ||
                        (script->command.condition == CONDITION_STOPPED && script->timer.place != TIMER_IDLE);
    return end_in_sight ? NEVER : script->waits_since;
}

void script_give_up(struct script *script, nanos now)
{
    if (script->waits_since != NEVER)
        run(script, now, true);
}

void script_time_is_up(struct script *script, nanos now)
{
    for (size_t i = 0; i < script->depth; i++)
        if (script->loops[i].rounds_left == UINT64_MAX)
            return;
    script_give_up(script, now);
}

void script_free(struct script *script)
{
    if (!script)
        return;
    stop_waiting(script);
    command_clear(&script->command);
    program_free(script->program);
    free(script);
}
