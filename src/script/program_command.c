#include "base/number.h"
#include "script/command.h"

static bool require_mode(const struct command *command, enum program_mode least, const char *what)
{
    return program_mode(command->parser.rig) >= least ||
           problem_set(command->parser.words.problem, "\"program %s\" needs --exec%s", what,
                       least == PROGRAM_VIRTUAL_TIME ? " and --virtual-time" : ", which starts the program");
}

static bool take_fault(struct command *command)
{
    int fault = words_choose(&command->parser.words, "fault", program_fault_names);
    command->program.fault = (enum program_fault)fault;
    return fault >= 0;
}

static bool parse_fault(struct command *command)
{
    static const char *const options[] = {"for", NULL};
    struct words *words = &command->parser.words;
    if (!take_fault(command))
        return false;
    bool has_for = words_accept(words, "for");
    if (command->program.fault == PROGRAM_STALL)
        return words_take_time(words, &command->time) && words_end(words, NULL) &&
               require_mode(command, PROGRAM_REAL_CLOCK, "fault stall");
    return (!has_for || words_take_time(words, &command->time)) && words_end(words, has_for ? NULL : options);
}

/* The time of a stall is accepted here too, so that `clear $f` undoes `fault $f`. */
static bool parse_clear(struct command *command)
{
    struct words *words = &command->parser.words;
    command->program.fault = PROGRAM_FAULT_COUNT;
    if (words_peek(words) && !take_fault(command))
        return false;
    if (command->program.fault == PROGRAM_STALL && words_peek(words) &&
        !words_take_time(words, &command->time))
        return false;
    return words_end(words, NULL);
}

static bool parse_clock(struct command *command)
{
    struct words *words = &command->parser.words;
    const char *word =
        words_require(words, "step") ? words_take_quantity(words, "a time, such as -1h") : NULL;
    if (!word || !number_parse_duration(word + (*word == '-' || *word == '+'), &command->program.amount,
                                        words->problem))
        return false;
    if (*word == '-')
        command->program.amount = -command->program.amount;
    return words_end(words, NULL) && require_mode(command, PROGRAM_VIRTUAL_TIME, "clock step");
}

bool command_parse_program(struct command *command)
{
    /* In the order of enum program_action. */
    static const char *const actions[] = {"fault", "clear", "clock", "uptime", "may-sleep", NULL};
    struct words *words = &command->parser.words;
    int action = words_choose(words, "action", actions);
    if (action < 0)
        return false;
    command->program.action = (enum program_action)action;
    switch (command->program.action) {
    case PROGRAM_ACTION_FAULT:
        return parse_fault(command);
    case PROGRAM_ACTION_CLEAR:
        return parse_clear(command);
    case PROGRAM_ACTION_CLOCK:
        return parse_clock(command);
    case PROGRAM_ACTION_MAY_SLEEP:
        return words_end(words, NULL);
    default:
        return words_take_time(words, &command->program.amount) && words_end(words, NULL) &&
               require_mode(command, PROGRAM_VIRTUAL_TIME, "uptime");
    }
}

void command_act_on_program(const struct command *command, nanos now)
{
    struct rig *rig = command->parser.rig;
    const struct program_words *program = &command->program;
    switch (program->action) {
    case PROGRAM_ACTION_FAULT:
        program_begin_fault(rig, now, program->fault, command->time);
        break;
    case PROGRAM_ACTION_CLEAR:
        for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
            if (program->fault == fault || program->fault == PROGRAM_FAULT_COUNT)
                program_end_fault(rig, now, fault);
        break;
    case PROGRAM_ACTION_CLOCK:
        program_step_clock(rig, now, program->amount);
        break;
    case PROGRAM_ACTION_UPTIME:
        program_set_next_uptime(rig, program->amount);
        break;
    case PROGRAM_ACTION_MAY_SLEEP:
        program_let_sleep(rig);
        break;
    }
}
