/* The commands `shaft NAME load`, `brake`, `coupled to` and `uncoupled`. */
#include "script/rule.h"

static bool parse_brake(struct command *command)
{
    static const char *const choices[] = {"while", "off", NULL};
    struct words *words = &command->parser.words;
    int choice = words_choose(words, "word", choices);
    if (choice)
        return choice > 0 && words_end(words, NULL);
    return condition_parse_while(&command->parser, &command->condition) &&
           words_end(words, (const char *const[]){"and", "or", NULL});
}

static bool parse_partner(struct command *command)
{
    struct words *words = &command->parser.words;
    struct shaft_words *shaft = &command->shaft;
    if (!words_require(words, "to"))
        return false;
    if (words->next + 1 < words->count)
        words_accept(words, "shaft");
    if (!(shaft->plant.partner = parser_take_shaft(&command->parser)))
        return false;
    return shaft->plant.partner != shaft->target
               ? words_end(words, NULL)
               : problem_set(words->problem, "a shaft cannot be coupled to itself; name another");
}

bool plant_parse_command(struct command *command, enum plant_action action)
{
    struct words *words = &command->parser.words;
    struct shaft_words *shaft = &command->shaft;
    command->verb = VERB_PLANT;
    shaft->plant.action = action;
    switch (action) {
    case PLANT_LOAD:
        return (words_accept(words, "off") ||
                parser_take_turns(&command->parser, shaft->target, DIMENSION_ACCELERATION, &shaft->plant.load,
                                  NULL)) &&
               words_end(words, NULL);
    case PLANT_BRAKE:
        return parse_brake(command);
    case PLANT_COUPLE:
        return parse_partner(command);
    default:
        return words_end(words, NULL);
    }
}

static void on_brake(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    rig_shaft_set_brake(rule_command(rule)->shaft.target, now, reading->holds);
}

static void remove_brake(struct rule *rule, nanos now)
{
    rig_shaft_set_brake(rule_command(rule)->shaft.target, now, false);
}

static bool set_brake(const struct command *command, nanos now, struct problem *problem)
{
    static const struct rule_type brake = {.changed = on_brake, .release = remove_brake};
    struct strbuf key = {0};
    strbuf_addf(&key, "shaft %s brake", rig_shaft_name(command->shaft.target));
    bool good = true;
    if (command->condition.count)
        good = rule_start(command, &brake, key.data, now, problem);
    else
        rule_stop(command, key.data, now);
    strbuf_free(&key);
    return good;
}

bool plant_act(const struct command *command, nanos now, struct problem *problem)
{
    const struct shaft_words *shaft = &command->shaft;
    switch (shaft->plant.action) {
    case PLANT_LOAD:
        rig_shaft_set_load(shaft->target, now, shaft->plant.load);
        return true;
    case PLANT_BRAKE:
        return set_brake(command, now, problem);
    case PLANT_COUPLE:
        return rig_shaft_couple(shaft->target, now, shaft->plant.partner, problem);
    default:
        rig_shaft_uncouple(shaft->target, now);
        return true;
    }
}

bool plant_check_free(const struct command *command, struct problem *problem)
{
    const struct rig_shaft *shaft = command->shaft.target;
    const struct device *driver = rig_shaft_driver(shaft);
    if (driver)
        return problem_set(problem,
                           "shaft %s cannot be moved by a command while the drive of node %s is enabled; "
                           "disable the drive first",
                           rig_shaft_name(shaft), device_name(driver));
    enum motion_kind kind = command->shaft.motion.kind;
    if (command->verb == VERB_MOVE && kind != MOTION_HOLD && kind != MOTION_STOP &&
        mechanics_is_held(rig_shaft_mechanics(shaft)))
        report(rig_reporter(command->parser.rig), SEVERITY_NOTICE,
               "shaft %s does not move while a closed brake or a blocked motor holds it",
               rig_shaft_name(shaft));
    return true;
}
