/* The commands `always` and `when`. */
#include <string.h>

#include "script/rule_set.h"

bool command_parse_always(struct command *command)
{
    struct words *words = &command->parser.words;
    if (!condition_parse(&command->parser, &command->condition))
        return false;
    if (words_next_is(words, "for") || words_next_is(words, "within"))
        return problem_set(
            words->problem,
            "\"always\" takes no time, since it lasts to the end of the test or the run; write "
            "\"expect ... for TIME\" for what must last for a time");
    if (command->condition.count == 1 && command->condition.has_patterns)
        return problem_set(words->problem, "a pattern holds only at the instant of its frame, so it cannot "
                                           "always hold; to forbid a frame, write \"always not frame ...\"");
    return words_end(words, (const char *const[]){"and", "or", NULL});
}

static bool check_action(const struct command *action, struct problem *problem)
{
    enum verb verb = action->verb;
    if (verb == VERB_NONE)
        return problem_set(problem,
                           "something is missing after \"do\": a command, such as node 1 fault mute");
    if (verb == VERB_WAIT || verb == VERB_WAIT_UNTIL || verb == VERB_RELOAD ||
        (verb == VERB_EXPECT && action->time != NEVER))
        return problem_set(problem, "the command after \"do\" would wait, and a rule may not wait; write a "
                                    "command that acts at once");
    if (!command_acts_at_once(action) && !command_prints(action) && verb != VERB_EXPECT && verb != VERB_QUIT)
        return problem_set(problem, "\"%s\" cannot stand after \"do\"; give it a line of its own",
                           action->parser.words.items[0]);
    return true;
}

bool command_parse_when(struct command *command)
{
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    if (!condition_parse(parser, &command->condition) ||
        !words_end(words, (const char *const[]){"do", "and", "or", NULL}))
        return false;
    if (!words->action)
        return problem_set(words->problem, "something is missing after the condition: \"do\" and a command");
    if (command->parser.is_action)
        return problem_set(words->problem,
                           "\"when\" cannot stand after \"do\"; join the conditions with \"and\"");
    struct command *action = command->action = command_new(parser->rig);
    action->parser.new_signals = parser->new_signals;
    action->parser.is_action = true;
    if (!command_parse(action, words->action, words->problem) || !check_action(action, words->problem))
        return false;
    if (*action->parser.warning.text)
        parser->warning = action->parser.warning;
    return true;
}

static void on_always(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    (void)now;
    if (reading->holds)
        return;
    struct problem failure;
    problem_set(&failure, "always failed: %s", rule_explanation(rule));
    rule_fail(rule, &failure);
}

static bool print(const struct command *action, const struct rule_owner *owner, const struct moment *moment,
                  struct problem *problem)
{
    struct strbuf out = {0};
    bool good = command_print(action, moment, false, &out, problem);
    if (out.length && owner)
        owner->print(owner->context, out.data);
    else if (out.length)
        report(rig_reporter(moment->rig), SEVERITY_NOTICE, "%.*s", (int)out.length - 1, out.data);
    strbuf_free(&out);
    return good;
}

static bool expect(const struct command *action, const struct moment *moment, struct problem *problem)
{
    struct evaluation evaluation = {.moment = *moment};
    struct strbuf seen = {0};
    bool has_timed_out = condition_has_timed_out(&action->condition, moment, &seen);
    if (!has_timed_out && condition_holds(&action->condition, &evaluation))
        return true;
    if (!has_timed_out)
        condition_explain(&action->condition, &evaluation, WORDING_CONTRAST, &seen);
    problem_set(problem, "expect failed: %s", strbuf_text(&seen));
    strbuf_free(&seen);
    return false;
}

static bool run_action(struct command *action, struct rule_owner *owner, nanos now, struct problem *problem)
{
    struct moment moment = {action->parser.rig, now, UINT64_MAX};
    if (owner)
        owner->acts(owner->context, action);
    if (command_prints(action))
        return print(action, owner, &moment, problem);
    if (action->verb == VERB_EXPECT)
        return expect(action, &moment, problem);
    if (action->verb == VERB_QUIT) {
        rig_quit(moment.rig, (int)action->count);
        return true;
    }
    action->origin.owner = owner;
    if (owner && owner->undo)
        undo_note(owner->undo, action);
    return command_act(action, now, problem);
}

static void on_when(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    const struct command *command = rule_command(rule);
    struct problem problem;
    command->action->origin = command->origin;
    if (reading->holds && !run_action(command->action, rule_present_owner(rule), now, &problem))
        rule_fail(rule, &problem);
}

bool command_start_rule(const struct command *command, nanos now, struct problem *problem)
{
    static const struct rule_type always = {.changed = on_always, .outlasts_reset = true, .is_check = true};
    static const struct rule_type when = {.changed = on_when, .outlasts_reset = true};
    /* A line that runs again, as in a `repeat`, replaces its own rule. */
    struct strbuf key = {0};
    strbuf_addf(&key, "%.200s:%u:%.*s", command->origin.file ? command->origin.file : "",
                command->origin.line, (int)strcspn(command->line, "\n"), command->line);
    bool good = rule_start(command, command->verb == VERB_ALWAYS ? &always : &when, key.data, now, problem);
    strbuf_free(&key);
    return good;
}
