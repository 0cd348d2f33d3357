/* The words after `shaft`. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"
#include "script/command.h"

static const char *const examples[] = {
    [DIMENSION_DISTANCE] = "a distance, such as 90deg or 100mm",
    [DIMENSION_SPEED] = "a speed, such as 60rpm or 200mm/s",
    [DIMENSION_ACCELERATION] = "an acceleration, such as 120rpm/s or 500mm/s2",
};

bool parse_axis(struct rig *rig, struct command *command)
{
    const char *name = words_take(&command->words, "a shaft's name, such as main");
    return name && (command->axis = rig_find_axis(rig, name, command->words.problem));
}

static bool take(struct command *command, enum dimension dimension, turns *value)
{
    const char *word = words_take_quantity(&command->words, examples[dimension]);
    struct quantity quantity;
    if (!word || !quantity_parse(word, dimension, &quantity, command->words.problem))
        return false;
    *value = quantity_turns(quantity, shaft_lead(axis_shaft(command->axis)));
    return true;
}

static bool take_keyword(struct command *command, const char *keyword)
{
    return words_choose(&command->words, "word", (const char *const[]){keyword, NULL}) == 0;
}

static bool take_pace(struct command *command)
{
    return take_keyword(command, "at") && take(command, DIMENSION_SPEED, &command->motion.speed) &&
           (real_sign(command->motion.speed) > 0 ||
            problem_set(command->words.problem, "the speed must be above 0; the target gives the direction"));
}

static bool take_acceleration(struct command *command)
{
    static const char *const options[] = {"accel", NULL};
    turns *acceleration = &command->motion.acceleration;
    if (!words_accept(&command->words, "accel"))
        return words_end(&command->words, options);
    if (!take(command, DIMENSION_ACCELERATION, acceleration))
        return false;
    if (real_sign(*acceleration) <= 0)
        return problem_set(command->words.problem,
                           "the acceleration must be above 0; leave it out to change speed at once");
    return words_end(&command->words, NULL);
}

static bool parse_sine(struct command *command)
{
    struct motion *motion = &command->motion;
    return take(command, DIMENSION_DISTANCE, &motion->position) && take_keyword(command, "period") &&
           words_take_time(&command->words, &motion->period) &&
           (motion->period > 0 || problem_set(command->words.problem, "the period must be above 0")) &&
           words_end(&command->words, NULL);
}

static bool parse_sweep(struct command *command)
{
    struct motion *motion = &command->motion;
    return take(command, DIMENSION_DISTANCE, &motion->position) &&
           take(command, DIMENSION_DISTANCE, &motion->far_end) &&
           (!real_equal(motion->position, motion->far_end) ||
            problem_set(command->words.problem, "a sweep needs two different points")) &&
           take_pace(command) && take_acceleration(command);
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
    struct words *words = &command->words;
    struct recording_request *request = &command->request;
    *request = (struct recording_request){.path = words_take(words, "a CSV file")};
    const char **values[] = {[TIME] = &request->time_unit,
                             [POSITION] = &request->position_unit,
                             [TIME_COLUMN] = &request->time_column,
                             [POSITION_COLUMN] = &request->position_column};
    while (request->path && words_peek(words)) {
        int option = words_choose(words, "word", options);
        if (option == LOOP)
            command->motion.loop = true;
        else if (option < 0 || !(*values[option] = words_take(
                                     words, option < TIME_COLUMN ? "a unit" : "a column's number or name")))
            return false;
    }
    return request->path != NULL;
}

/* i16@0 */
static bool parse_field(const char *word, struct follow *follow, struct problem *problem)
{
    const char *at = strchr(word, '@');
    for (unsigned type = TYPE_I8; at && type < TYPE_LIMIT; type++) {
        const struct type_info *info = type_info(type);
        if (!info || (!type_is_integer((enum data_type)type) && info->kind != KIND_REAL) ||
            strlen(info->name) != (size_t)(at - word) ||
            strncasecmp(info->name, word, (size_t)(at - word)) != 0)
            continue;
        uint64_t offset;
        if (!number_parse_unsigned(at + 1, 0, FRAME_BYTES - info->size, &offset, problem))
            return problem_set(problem, "in a frame of 8 bytes, %s can begin at byte 0 to %d", info->name,
                               FRAME_BYTES - info->size);
        follow->offset = (uint8_t)offset;
        follow->size = info->size;
        follow->is_signed = info->kind == KIND_SIGNED;
        follow->is_real = info->kind == KIND_REAL;
        return true;
    }
    return problem_set(problem, "\"%.80s\" is no type and byte; write one such as i16@0, u32@4 or %s@0", word,
                       type_info(TYPE_REAL32)->name);
}

static bool parse_follow(struct rig *rig, struct command *command)
{
    static const char *const kinds[] = {"speed", "position", NULL};
    static const char *const options[] = {"lag", "bus", NULL};
    struct words *words = &command->words;
    struct follow *follow = &command->follow;
    *follow = (struct follow){0};
    const char *id = words_take(words, "a frame id in hexadecimal, such as 205");
    if (!id || !number_parse_hex(id, FRAME_EXTENDED_MASK, &follow->frame_id, words->problem))
        return false;
    /* As with cansend, eight digits make a 29-bit id. */
    if (follow->frame_id > FRAME_STANDARD_MASK || strspn(id, "0123456789abcdefABCDEF") == 8)
        follow->frame_id |= FRAME_EXTENDED;
    const char *field = words_take(words, "a type and its first byte, such as i16@0");
    int kind = field && parse_field(field, follow, words->problem) ? words_choose(words, "word", kinds) : -1;
    follow->is_position = kind == 1;
    if (kind < 0 ||
        !take(command, follow->is_position ? DIMENSION_DISTANCE : DIMENSION_SPEED, &follow->worth))
        return false;
    while (words_peek(words)) {
        int option = words_choose(words, "word", options);
        const char *bus = option == 1 ? words_take(words, "a bus's name") : NULL;
        if (option == 0 ? !words_take_time(words, &follow->lag)
                        : !bus || !(follow->bus = rig_find_bus(rig, bus, words->problem)))
            return false;
    }
    return true;
}

bool parse_shaft_command(struct rig *rig, struct command *command)
{
    enum {
        HOLD,
        SPIN,
        MOVE,
        STOP,
        SINE,
        SWEEP,
        PLAY,
        FOLLOW
    };
    static const char *const names[] = {"hold",  "spin", "move",   "stop", "sine",
                                        "sweep", "play", "follow", NULL};
    static const enum motion_kind kinds[] = {MOTION_HOLD, MOTION_SPIN,  MOTION_MOVE_TO, MOTION_STOP,
                                             MOTION_SINE, MOTION_SWEEP, MOTION_PLAY,    MOTION_FOLLOW_SPEED};
    struct words *words = &command->words;
    struct motion *motion = &command->motion;
    int choice = parse_axis(rig, command) ? words_choose(words, "motion", names) : -1;
    if (choice < 0)
        return false;
    command->verb = choice == FOLLOW ? VERB_FOLLOW : VERB_MOVE;
    *motion = (struct motion){.kind = kinds[choice]};
    switch (choice) {
    case HOLD:
        return take(command, DIMENSION_DISTANCE, &motion->position) && words_end(words, NULL);
    case SPIN:
        return take(command, DIMENSION_SPEED, &motion->speed) && take_acceleration(command);
    case MOVE:
        if (!words_accept(words, "to") && words_accept(words, "by"))
            motion->kind = MOTION_MOVE_BY;
        return take(command, DIMENSION_DISTANCE, &motion->position) && take_pace(command) &&
               take_acceleration(command);
    case STOP:
        return take_acceleration(command);
    case SINE:
        return parse_sine(command);
    case SWEEP:
        return parse_sweep(command);
    case PLAY:
        return parse_play(command);
    default:
        return parse_follow(rig, command);
    }
}
