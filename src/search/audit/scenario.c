#include "search/audit/scenario.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "formats/csv/csv.h"
#include "script/command_list.h"

struct scenario_reader {
    struct audit_scenario *scenario;
    const struct command_list *list;
    const struct listed_step *step;
    struct strbuf line; /* of `step` */
    struct words words; /* of that line */
    struct problem *problem;
    bool has_waited;
};

static bool word_is(const struct words *words, size_t place, const char *word)
{
    return place < words->count && !words->is_quoted[place] && strcasecmp(words->items[place], word) == 0;
}

/* The copy of a `play` line stands in another folder, so its path must be absolute. */
static void add_path(const struct scenario_reader *reader, const char *path, struct strbuf *out)
{
    char *file = xstrdup(reader->step->file ? reader->step->file : ".");
    char *joined = *path == '/' ? xstrdup(path) : xasprintf("%s/%s", dirname(file), path);
    char *absolute = realpath(joined, NULL);
    strbuf_addf(out, "\"%s\"", absolute ? absolute : joined);
    free(absolute);
    free(joined);
    free(file);
}

/* Appends a line without its comment. It ends before the word `last` or `other`, either of which may be NULL.
 */
static void add_words(const struct scenario_reader *reader, const struct words *words, const char *last,
                      const char *other, struct strbuf *out)
{
    for (size_t i = 0; i < words->count; i++) {
        if (i > 1 && ((last && word_is(words, i, last)) || (other && word_is(words, i, other))))
            return;
        strbuf_add(out, i ? " " : "");
        if (i >= 3 && word_is(words, i - 3, "shaft") && word_is(words, i - 1, "play"))
            add_path(reader, words->items[i], out);
        else
            words_add_word(words, i, out);
    }
    struct words action;
    if (words->action && words_split_command(&action, words->action, reader->problem)) {
        strbuf_add(out, " do ");
        add_words(reader, &action, NULL, NULL, out);
    }
}

static char *copy_words(const struct scenario_reader *reader, const char *last, const char *other)
{
    struct strbuf text = {0};
    add_words(reader, &reader->words, last, other, &text);
    return strbuf_take(&text);
}

static void go_to(struct scenario_reader *reader, size_t step)
{
    reader->step = &reader->list->steps[step];
    words_split_command(&reader->words, command_list_line(reader->list, reader->step, NULL, &reader->line),
                        reader->problem);
}

static bool waits(enum verb verb)
{
    return verb == VERB_WAIT || verb == VERB_WAIT_UNTIL || verb == VERB_WAIT_INSTANT || verb == VERB_EXPECT;
}

static bool read_repeat(struct scenario_reader *reader)
{
    struct audit_scenario *scenario = reader->scenario;
    struct strbuf text = {0};
    bool does_wait = false;
    size_t first = (size_t)(reader->step - reader->list->steps);
    for (size_t step = first, last = reader->step->partner; step <= last; step++) {
        go_to(reader, step);
        if (reader->step->verb == VERB_REPEAT && reader->step->rounds == REPEAT_FOR_EVER) {
            strbuf_free(&text);
            return problem_at(
                reader->problem, reader->step->file, reader->step->line,
                "an audit needs a setup that ends; give this \"repeat\" a count, or use \"when\"");
        }
        strbuf_add(&text, step == first ? "" : step == last ? "\n" : "\n  ");
        add_words(reader, &reader->words, NULL, NULL, &text);
        does_wait |= waits(reader->step->verb);
    }
    reader->has_waited |= does_wait;
    *ARRAY_APPEND(scenario->setup, scenario->setup_count) =
        (struct audit_setup_line){xstrdup(text.data), xstrdup(text.data), .waits = does_wait};
    strbuf_free(&text);
    return true;
}

static bool acts_on_rig(const struct scenario_reader *reader)
{
    struct words action;
    return reader->words.action && words_split_command(&action, reader->words.action, reader->problem) &&
           !word_is(&action, 0, "print") && !word_is(&action, 0, "expect") && !word_is(&action, 0, "status");
}

static void read_command(struct scenario_reader *reader)
{
    struct audit_scenario *scenario = reader->scenario;
    enum verb verb = reader->step->verb;
    struct audit_setup_line *line = ARRAY_APPEND(scenario->setup, scenario->setup_count);
    line->text = copy_words(reader, NULL, NULL);
    const char *action = verb == VERB_WHEN ? strcasestr(line->text, " do expect ") : NULL;
    line->trigger_length = action ? (size_t)(action - line->text) : 0;
    line->waits = waits(verb);
    line->is_wait_until = verb == VERB_WAIT_UNTIL;
    if (line->is_wait_until)
        line->after_fault = copy_words(reader, "within", "as");
    else if (verb != VERB_EXPECT && verb != VERB_WAIT_INSTANT && !(verb == VERB_ALWAYS && reader->has_waited))
        line->after_fault = xstrdup(line->text);
    char *lenient = line->is_wait_until ? strcasestr(line->after_fault, " at most ") : NULL;
    if (lenient)
        *lenient = '\0';
    scenario->has_late_always |= verb == VERB_ALWAYS && reader->has_waited;
    reader->has_waited |= line->waits;
    scenario->has_rules |= verb == VERB_WHEN && acts_on_rig(reader);
}

/* Returns the fault of an `allow` line, with or without quotes, or NULL. */
static char *copy_fault(const struct words *words)
{
    struct strbuf name = {0};
    for (size_t i = 2; i < words->count; i++)
        strbuf_addf(&name, "%s%s", i > 2 ? " " : "", words->items[i]);
    return words->count > 2 ? strbuf_take(&name) : NULL;
}

static void read_allowance(struct scenario_reader *reader)
{
    struct audit_scenario *scenario = reader->scenario;
    for (enum audit_check check = 0; check < AUDIT_CHECKS; check++)
        if (word_is(&reader->words, 1, audit_check_name(check)))
            *ARRAY_APPEND(scenario->allowances, scenario->allowance_count) = (struct audit_allowance){
                check, copy_fault(&reader->words),
                xstrdup(reader->step->file ? reader->step->file : "scenario"), reader->step->line};
}

static bool read_line(struct scenario_reader *reader)
{
    struct audit_scenario *scenario = reader->scenario;
    struct words *words = &reader->words;
    enum verb verb = reader->step->verb;
    words->next = 1;
    if (verb == VERB_LIMIT)
        return words_take_time(words, &scenario->limit);
    if (verb == VERB_REPEAT)
        return read_repeat(reader);
    if (verb == VERB_ALLOW) {
        read_allowance(reader);
    } else if (verb == VERB_SIGNAL || verb == VERB_CONDITION) {
        /* A signal's `timeout` would end every run in which the master is right to be silent. */
        add_words(reader, words, verb == VERB_SIGNAL ? "timeout" : NULL, NULL, &scenario->definitions);
        strbuf_add(&scenario->definitions, "\n");
        words_cut(words);
        scenario->defines_running |= verb == VERB_CONDITION && words_next_is(words, "running");
    } else if (waits(verb) || (verb != VERB_NONE && verb < VERB_RESET)) {
        read_command(reader);
    }
    return true;
}

static bool read_steps(struct scenario_reader *reader, size_t first, size_t end)
{
    for (size_t step = first; step < end; step++) {
        go_to(reader, step);
        enum verb verb = reader->step->verb;
        if (verb == VERB_REPEAT || verb == VERB_TEST || verb == VERB_SETUP)
            step = reader->step->partner;
        if (!read_line(reader))
            return false;
    }
    return true;
}

bool audit_scenario_read(struct audit_scenario *scenario, const struct plan *plan, struct rig *rig,
                         struct problem *problem)
{
    struct scenario_reader *reader = xcalloc(1, sizeof *reader);
    reader->scenario = scenario;
    reader->problem = problem;
    bool good = true;
    for (size_t i = 0; good && i < plan->scenario_count; i++) {
        struct command_source source = planned_script_source(&plan->scenarios[i]);
        source.load = csv_load;
        source.warnings = &(struct reporter){0};
        source.is_for_audit = true;
        source.may_repeat_tests = true;
        struct command_list *list = command_list_parse(rig, &source, problem);
        reader->list = list;
        good =
            list && read_steps(reader, 0, list->step_count) &&
            (list->setup == NO_STEP || read_steps(reader, list->setup + 1, list->steps[list->setup].partner));
        command_list_free(list);
    }
    strbuf_free(&reader->line);
    free(reader);
    return good;
}

void audit_scenario_clear(struct audit_scenario *scenario)
{
    for (size_t i = 0; i < scenario->setup_count; i++) {
        free(scenario->setup[i].text);
        free(scenario->setup[i].after_fault);
    }
    for (size_t i = 0; i < scenario->allowance_count; i++) {
        free(scenario->allowances[i].fault);
        free(scenario->allowances[i].file);
    }
    free(scenario->setup);
    free(scenario->allowances);
    strbuf_free(&scenario->definitions);
    *scenario = (struct audit_scenario){0};
}

bool audit_scenario_has_shaft_line(const struct audit_scenario *scenario, const char *shaft, const char *word)
{
    char *start = xasprintf("shaft %s %s", shaft, word);
    bool is_found = false;
    for (size_t i = 0; i < scenario->setup_count; i++)
        is_found |= ascii_starts(scenario->setup[i].text, start);
    free(start);
    return is_found;
}

bool audit_allowance_covers(const struct audit_allowance *allowance, const char *fault)
{
    if (!allowance->fault)
        return true;
    size_t length = strlen(allowance->fault);
    return strncasecmp(fault, allowance->fault, length) == 0 && (!fault[length] || fault[length] == ' ');
}

bool audit_scenario_allows(const struct audit_scenario *scenario, enum audit_check check, const char *fault)
{
    for (size_t i = 0; i < scenario->allowance_count; i++)
        if (scenario->allowances[i].check == check && audit_allowance_covers(&scenario->allowances[i], fault))
            return true;
    return false;
}
