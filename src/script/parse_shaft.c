/* The words after `shaft`. */
#include <string.h>

#include "script/command.h"

static bool take(struct command *command, enum dimension dimension, turns *value)
{
    return parser_take_turns(&command->parser, command->shaft.target, dimension, value, NULL);
}

static bool take_pace(struct command *command)
{
    struct words *words = &command->parser.words;
    turns *speed = &command->shaft.motion.speed;
    return words_require(words, "at") && take(command, DIMENSION_SPEED, speed) &&
           (real_sign(*speed) > 0 ||
            problem_set(words->problem, "the speed must be above 0; the target gives the direction"));
}

static bool take_acceleration(struct command *command)
{
    turns *acceleration = &command->shaft.motion.acceleration;
    return take(command, DIMENSION_ACCELERATION, acceleration) &&
           (real_sign(*acceleration) > 0 ||
            problem_set(command->parser.words.problem,
                        "the acceleration must be above 0; leave it out to change speed at once"));
}

static bool end_with_acceleration(struct command *command)
{
    static const char *const options[] = {"accel", NULL};
    struct words *words = &command->parser.words;
    if (!words_accept(words, "accel"))
        return words_end(words, options);
    return take_acceleration(command) && words_end(words, NULL);
}

static bool parse_sine(struct command *command)
{
    struct words *words = &command->parser.words;
    struct motion *motion = &command->shaft.motion;
    return take(command, DIMENSION_DISTANCE, &motion->position) && words_require(words, "period") &&
           words_take_positive_time(words, "period", &motion->period) && words_end(words, NULL);
}

static bool parse_sweep(struct command *command)
{
    struct motion *motion = &command->shaft.motion;
    return take(command, DIMENSION_DISTANCE, &motion->position) &&
           take(command, DIMENSION_DISTANCE, &motion->far_end) &&
           (!real_equal(motion->position, motion->far_end) ||
            problem_set(command->parser.words.problem, "a sweep needs two different points")) &&
           take_pace(command) && end_with_acceleration(command);
}

static bool parse_play(struct command *command)
{
    enum {
        LOOP,
        TIME,
        POSITION,
        TIME_COLUMN,
        POSITION_COLUMN
    };
    static const char *const options[] = {"loop", "time", "position", "time-column", "position-column", NULL};
    struct words *words = &command->parser.words;
    struct recording_request *request = &command->shaft.request;
    request->path = words_take(words, "a CSV file");
    const char **values[] = {[TIME] = &request->time_unit,
                             [POSITION] = &request->position_unit,
                             [TIME_COLUMN] = &request->time_column,
                             [POSITION_COLUMN] = &request->position_column};
    while (request->path && words_peek(words)) {
        int option = words_choose(words, "word", options);
        if (option == LOOP)
            command->shaft.motion.loop = true;
        else if (option < 0 ||
                 !(*values[option] = option < TIME_COLUMN
                                         ? words_take_quantity(words, "a unit, or what one count is worth")
                                         : words_take(words, "a column's number or name")))
            return false;
    }
    return request->path != NULL;
}

/* The word `frame` may be left out before an id and its field. */
static bool parse_followed_value(struct command *command)
{
    struct parser *parser = &command->parser;
    const struct words *words = &parser->words;
    const char *second = words_peek_at(words, 1);
    const char *first = words_peek(words);
    bool is_bare_id = first && (strchr(second, '@') || strchr("0123456789", *first));
    if (is_bare_id ? !operand_parse_of_frame(parser, &command->value)
                   : !operand_parse(parser, &command->value))
        return false;
    return operand_check_single(&command->value, "after follow", words->problem) &&
           (type_info(operand_type(&command->value, 0))->kind != KIND_BYTES ||
            problem_set(words->problem, "that object is not a number, so a shaft cannot follow it"));
}

static bool parse_follow_option(struct command *command)
{
    enum {
        LAG,
        ACCEL,
        TIMEOUT,
        BUS,
        WHILE
    };
    static const char *const options[] = {"lag", "accel", "timeout", "bus", "while", NULL};
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    int option = words_choose(words, "word", options);
    if ((option == TIMEOUT || option == BUS) && command->value.kind != OPERAND_FIELD)
        return problem_set(words->problem, "\"%s\" needs a value in a frame, such as frame 205 i16@0",
                           options[option]);
    switch (option) {
    case LAG:
        return words_take_time(words, &command->shaft.follow.lag);
    case ACCEL:
        return take_acceleration(command);
    case TIMEOUT:
        return words_take_positive_time(words, "time-out", &command->time);
    case BUS:
        return (command->value.bus = parser_take_bus(parser));
    case WHILE:
        if (command->condition.count)
            return problem_set(words->problem,
                               "there is a \"while\" already; join the conditions with \"and\"");
        return condition_parse_while(parser, &command->condition);
    default:
        return false;
    }
}

static bool parse_follow(struct command *command)
{
    static const char *const kinds[] = {"speed", "position", NULL};
    struct words *words = &command->parser.words;
    struct follow *follow = &command->shaft.follow;
    int kind = parse_followed_value(command) ? words_choose(words, "word", kinds) : -1;
    follow->is_position = kind == 1;
    if (kind < 0 || !parser_take_turns(&command->parser, command->shaft.target,
                                       follow->is_position ? DIMENSION_DISTANCE : DIMENSION_SPEED,
                                       &follow->worth, &follow->is_linear))
        return false;
    while (words_peek(words))
        if (!parse_follow_option(command))
            return false;
    follow->field = command->value.field;
    follow->frame_id = command->value.kind == OPERAND_FIELD ? follow->field.frame_id : FOLLOW_NO_FRAME;
    follow->timeout = command->time;
    follow->bus = command->value.bus;
    follow->acceleration = command->shaft.motion.acceleration;
    return true;
}

static bool parse_limits(struct command *command)
{
    struct words *words = &command->parser.words;
    struct end_stops *stops = &command->shaft.end_stops;
    command->shaft.has_end_stops = !words_accept(words, "off");
    if (!command->shaft.has_end_stops)
        return words_end(words, NULL);
    return take(command, DIMENSION_DISTANCE, &stops->low) &&
           take(command, DIMENSION_DISTANCE, &stops->high) &&
           (real_less(stops->low, stops->high) ||
            problem_set(words->problem, "the first limit must lie below the second, as in limits 0m 30m")) &&
           words_end(words, NULL);
}

bool command_parse_shaft(struct command *command)
{
    enum {
        HOLD,
        SPIN,
        MOVE,
        STOP,
        SINE,
        SWEEP,
        PLAY,
        FOLLOW,
        LIMITS,
        PLANT /* the first of enum plant_action */
    };
    static const char *const names[] = {"hold",   "spin",   "move", "stop",  "sine",    "sweep",     "play",
                                        "follow", "limits", "load", "brake", "coupled", "uncoupled", NULL};
    static const enum motion_kind kinds[] = {MOTION_HOLD, MOTION_SPIN,  MOTION_MOVE_TO, MOTION_STOP,
                                             MOTION_SINE, MOTION_SWEEP, MOTION_PLAY};
    struct words *words = &command->parser.words;
    struct motion *motion = &command->shaft.motion;
    command->shaft.target = parser_take_shaft(&command->parser);
    int choice = command->shaft.target ? words_choose(words, "motion", names) : -1;
    if (choice < 0)
        return false;
    if (choice >= PLANT)
        return plant_parse_command(command, (enum plant_action)(choice - PLANT));
    if (choice < FOLLOW)
        motion->kind = kinds[choice];
    switch (choice) {
    case HOLD:
        return take(command, DIMENSION_DISTANCE, &motion->position) && words_end(words, NULL);
    case SPIN:
        return take(command, DIMENSION_SPEED, &motion->speed) && end_with_acceleration(command);
    case MOVE:
        if (!words_accept(words, "to") && words_accept(words, "by"))
            motion->kind = MOTION_MOVE_BY;
        return take(command, DIMENSION_DISTANCE, &motion->position) && take_pace(command) &&
               end_with_acceleration(command);
    case STOP:
        return end_with_acceleration(command);
    case SINE:
        return parse_sine(command);
    case SWEEP:
        return parse_sweep(command);
    case PLAY:
        return parse_play(command);
    case FOLLOW:
        command->verb = VERB_FOLLOW;
        return parse_follow(command);
    default:
        command->verb = VERB_LIMITS;
        return parse_limits(command);
    }
}
