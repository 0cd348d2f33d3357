#include "script/fault_checks.h"

static bool is_change(const struct command *command)
{
    switch (command->verb) {
    case VERB_MOVE:
    case VERB_SET:
    case VERB_FORCE:
    case VERB_WIRE:
    case VERB_SEND:
    case VERB_SEND_STOP:
    case VERB_LOAD:
    case VERB_PLANT:
        return true;
    case VERB_PROGRAM:
        return command->program.action == PROGRAM_ACTION_CLOCK;
    default:
        return command_disturbs(command);
    }
}

enum stimulus fault_checks_stimulus(const struct command *command)
{
    if (command_disturbs(command))
        return STIMULUS_FAULT;
    return is_change(command->action ? command->action : command) ? STIMULUS_CHANGE : STIMULUS_NONE;
}

void fault_checks_note_command(struct fault_checks *checks, const struct command *command, bool is_check,
                               bool has_always, nanos now)
{
    if (now > checks->fault_time && (checks->is_checking || is_check))
        checks->unchecked_fault.line = 0;
    checks->is_checking = is_check || has_always;
    if (!command)
        return;
    bool checks_more = is_check || (has_always && command->verb == VERB_WAIT);
    if (command_disturbs(command) || (checks_more && !checks->was_true_at_start))
        checks->already_true_wait.line = 0;
    if (command->verb == VERB_POWER && command->node.power == POWER_ON && checks->is_power_off)
        checks->unchecked_fault.line = 0;
    if (command->verb == VERB_RESET || command->verb == VERB_WAIT || command->verb == VERB_WAIT_INSTANT)
        checks->is_starting = command->verb == VERB_RESET;
}

void fault_checks_note_stimulus(struct fault_checks *checks, const struct command *command,
                                struct command_origin origin, nanos now)
{
    if (!command_disturbs(command))
        return;
    checks->has_fault = true;
    bool is_power = command->verb == VERB_POWER;
    /* A test may end with a power cycle or a spare part, to leave a fresh node. */
    if (command->verb == VERB_REPLACE ||
        (is_power && (command->node.power == POWER_CYCLE || checks->unchecked_fault.line)))
        return;
    checks->unchecked_fault = origin;
    checks->fault_time = now;
    checks->is_power_off = is_power;
}

static bool reads_nodes_of(const struct term *term, const struct command *fault)
{
    for (size_t i = 0; i < term->subject.nodes.count; i++)
        for (size_t k = 0; k < fault->node.nodes.count; k++)
            if (term->subject.nodes.items[i] == fault->node.nodes.items[k])
                return true;
    return term->kind == TERM_NOT || term->kind == TERM_AND || term->kind == TERM_OR;
}

void fault_checks_note_coming_check(struct fault_checks *checks, const struct command *command,
                                    const struct command *check, bool holds)
{
    /* A node reacts to its own fault at once. */
    bool reads_own_state = true;
    for (size_t i = 0; i < check->condition.count; i++)
        reads_own_state &= reads_nodes_of(&check->condition.terms[i], command);
    if ((!holds || reads_own_state) && !check->is_optional && command_disturbs(command))
        checks->unchecked_fault.line = 0;
}

void fault_checks_note_next_wait(struct fault_checks *checks, const struct command *command,
                                 const struct command *wait, bool holds)
{
    enum stimulus stimulus = fault_checks_stimulus(command);
    bool awaits_own_motion = command->verb == VERB_MOVE && wait->condition.count == 1 &&
                             wait->condition.terms->subject.shaft == command->shaft.target;
    if (awaits_own_motion)
        return;
    checks->reaction_was_there =
        holds && !wait->is_optional && (stimulus > checks->stimulus || checks->reaction_was_there);
    if (stimulus > checks->stimulus)
        checks->stimulus = stimulus;
}

bool fault_checks_end_wait(struct fault_checks *checks, const struct command *wait, bool was_at_once)
{
    bool is_empty = checks->reaction_was_there && was_at_once;
    bool follows_fault = checks->stimulus == STIMULUS_FAULT;
    if (is_empty && follows_fault) {
        checks->unchecked_fault.line = 0; /* One warning is enough. */
    } else if (is_empty) {
        checks->already_true_wait = wait->origin;
        checks->was_true_at_start = checks->is_starting;
    } else if (!was_at_once && !wait->is_optional) {
        checks->already_true_wait.line = 0;
    }
    checks->is_starting &= was_at_once;
    checks->stimulus = STIMULUS_NONE;
    checks->reaction_was_there = false;
    return is_empty && follows_fault;
}
