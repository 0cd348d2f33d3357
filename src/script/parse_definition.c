/* The lines that only define something: `signal`, `condition`, and the audit's `limit` and `allow`. */
#include <ctype.h>
#include <string.h>

#include "base/ascii.h"
#include "base/number.h"
#include "rig/bus.h"
#include "script/command.h"

/* `kind` is "signal" or "condition". */
static bool check_name(const char *kind, const char *name, struct problem *problem)
{
    /* Do not add to this list: existing scenarios may use the newer keywords as names of signals. */
    static const char *const reserved[] = {"node", "shaft",  "frame", "not",   "and",
                                           "or",   "within", "for",   "while", NULL};
    bool good = *name && !strchr("0123456789-.", *name) && strlen(name) <= SIGNAL_NAME_MAX;
    for (size_t size = strlen(name), at = 0, length; good && at < size; at += length) {
        length = utf8_length(name + at, size - at);
        good = length > 1 || (length && (isalnum((unsigned char)name[at]) || strchr("_-.", name[at])));
    }
    if (!good)
        return problem_set(problem,
                           "\"%.80s\" cannot be a %s's name: that is a letter and then letters, digits or "
                           "any of _ - . up to %d bytes",
                           name, kind, SIGNAL_NAME_MAX);
    struct integer number;
    if (number_parse_integer(name, &number, problem))
        return problem_set(problem, "\"%s\" reads as a hexadecimal number; give the %s another name", name,
                           kind);
    return !ascii_equals_any(name, strlen(name), reserved) ||
           problem_set(problem, "\"%s\" is a word of the language; give the %s another name", name, kind);
}

/* Takes "NAME =". */
static bool take_name(struct command *command, const char *kind, const char *what, const char *example)
{
    struct words *words = &command->parser.words;
    words_cut(words);
    if (!(command->name = words_take(words, what)) || !check_name(kind, command->name, words->problem))
        return false;
    const struct named_signal *old = parser_find_signal(&command->parser, command->name);
    if (old && old->is_condition != (command->verb == VERB_CONDITION))
        return problem_set(words->problem, "there is a %s named \"%s\" already; give the %s another name",
                           old->is_condition ? "condition" : "signal", old->name, kind);
    words_cut(words);
    if (words_next_is(words, ":"))
        return problem_set(words->problem, "write = without a colon, as in \"%s\"", example);
    return words_require(words, "=");
}

static bool take_timeout(struct command *command)
{
    struct words *words = &command->parser.words;
    if (command->value.kind != OPERAND_FIELD)
        return problem_set(words->problem, "\"timeout\" needs a value in a frame, such as frame 205 u8@0");
    return words_take_positive_time(words, "time-out", &command->value.timeout);
}

bool command_parse_signal(struct command *command)
{
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    if (!take_name(command, "signal", "a name, as in \"signal run = frame 205 u8@0 & 0x01\"",
                   "signal run = frame 205 u8@0") ||
        !operand_parse(parser, &command->value) ||
        !operand_check_single(&command->value, "in a signal", words->problem))
        return false;
    if (words_accept(words, "timeout"))
        return take_timeout(command) && words_end(words, NULL);
    if (words_peek(words) && strchr("=<>!", *words_peek(words)))
        return problem_set(words->problem,
                           "a signal is a value, and takes no comparison; write \"condition %s = ...\"",
                           command->name);
    return words_end(words, (const char *const[]){"timeout", NULL});
}

bool command_parse_condition(struct command *command)
{
    struct parser *parser = &command->parser;
    struct words *words = &parser->words;
    if (!take_name(command, "condition", "a name, as in \"condition running = run == 1\"",
                   "condition running = run == 1"))
        return false;
    words_join_rest(words, &command->definition);
    if (command->definition.length > COMMAND_LINE_MAX)
        return problem_set(words->problem, "the line is too long: the limit is %d bytes", COMMAND_LINE_MAX);
    return condition_parse_definition(parser, command->name, &command->condition) &&
           words_end(words, (const char *const[]){"and", "or", NULL});
}

void command_define(const struct command *command, struct signal_table *table)
{
    const struct operand *value = &command->value;
    struct strbuf definition = {0};
    if (command->verb == VERB_SIGNAL)
        operand_spell_out(value, 0, &definition);
    else
        strbuf_add(&definition, strbuf_text(&command->definition));
    struct named_signal signal = {.definition = definition.data,
                                  .is_condition = command->verb == VERB_CONDITION,
                                  .is_in_frame = value->kind == OPERAND_FIELD,
                                  .field = value->field,
                                  .timeout = value->timeout};
    signals_put(table, command->name, value->bus ? bus_name(value->bus) : NULL, &signal);
    strbuf_free(&definition);
}

bool command_parse_limit(struct command *command)
{
    struct words *words = &command->parser.words;
    return words_take_positive_time(words, "limit", &command->time) && words_end(words, NULL);
}

const char *const command_audit_checks[] = {"crash",  "configuration", "blind",    "false-stop", "protocol",
                                            "always", "restart",       "recovery", NULL};

/* The words after the check name a fault. Only the audit knows which faults it tries. */
bool command_parse_allow(struct command *command)
{
    return words_choose(&command->parser.words, "check", command_audit_checks) >= 0;
}

/* The lines of a file take the place of an `include` before the text is parsed; see formats/scenario.h. */
bool command_parse_include(struct command *command)
{
    return problem_set(
        command->parser.words.problem,
        "include reads a file, which is not allowed here; give it a line of its own in a scenario");
}
