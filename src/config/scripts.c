/* Gathers the commands that a run starts with: the shafts' motions and the scenarios. */
#include <string.h>

#include "base/alloc.h"
#include "config/steps.h"

struct command_source planned_script_source(const struct planned_script *script)
{
    struct command_source source = {.text = script->text,
                                    .file = script->file,
                                    .first_line = script->first_line,
                                    .origins = script->origins};
    included_text_apply(&script->included, &source);
    return source;
}

/* Makes one script of all the values. Lines within one string all get the line on which the string begins. */
static struct planned_script join(const struct option_values *all_given, const char *prefix)
{
    struct planned_script script = {.first_line = 1};
    if (all_given->count) {
        script.file = option_value_file(&all_given->items[0]);
        script.flag = script.file ? NULL : all_given->items[0].source;
    }
    struct strbuf text = {0};
    size_t line_count = 0;
    for (size_t i = 0; i < all_given->count; i++) {
        const struct option_value *given = &all_given->items[i];
        strbuf_addf(&text, "%s%s\n", prefix, given->text);
        for (const char *rest = given->text; script.file && rest;
             rest = strchr(rest, '\n'), rest += rest != NULL)
            *ARRAY_APPEND(script.origins, line_count) = (struct line_origin){given->source, given->line};
    }
    script.text = strbuf_take(&text);
    return script;
}

bool plan_motion(struct planned_shaft *shaft, const struct option_values *motions, struct problem *problem)
{
    for (size_t i = 0; i < motions->count; i++) {
        const struct option_value *motion = &motions->items[i];
        if (strpbrk(motion->text, "\r\n"))
            return problem_at(problem, motion->source, motion->line,
                              "a motion is one line, such as \"spin 60rpm\"; more belongs in a scenario");
    }
    char *prefix = xasprintf("shaft %s ", shaft->name);
    shaft->motion = join(motions, prefix);
    free(prefix);
    return true;
}

/* What came through a pipe cannot be read again, so a reload takes it from the running plan. */
static const char *piped_text(const struct plan *previous, const char *path)
{
    for (size_t i = 0; previous && plan_path_is_pipe(path) && i < previous->scenario_count; i++) {
        if (strcmp(previous->scenarios[i].file, path) == 0)
            return previous->scenarios[i].text;
    }
    return NULL;
}

static const char *given_text(const struct plan_override *override, const char *path)
{
    for (size_t i = 0; override && i < override->text_count; i++)
        if (strcmp(override->texts[i].file, path) == 0)
            return override->texts[i].text;
    return NULL;
}

static bool add_file(struct plan *plan, const struct plan *previous, const struct option_value *path,
                     struct problem *problem)
{
    const char *replay = options_text(&plan->options, KEY_REPLAY);
    if (strcmp(path->text, "-") == 0 && replay && strcmp(replay, "-") == 0)
        return problem_at(problem, path->source, path->line,
                          "standard input is taken by --replay; put the scenario in a file");
    struct strbuf text = {0};
    const char *known = given_text(plan->override, path->text);
    known = known ? known : piped_text(previous, path->text);
    if (known)
        strbuf_add(&text, known);
    bool good = known || text_read(path->text, TEXT_FILE_MAX, &text, problem);
    *ARRAY_APPEND(plan->scenarios, plan->scenario_count) =
        (struct planned_script){.text = strbuf_take(&text), .file = path->text, .first_line = 1};
    if (!good && option_value_file(path))
        problem_at(problem, path->source, path->line, "scenario: %s", problem->text);
    return good;
}

static void log_replaced_scenarios(const struct options *options, const struct reporter *reporter)
{
    const struct option_values *replaced = &options->file.keys[KEY_SCENARIO];
    for (size_t i = 0; options->flags.keys[KEY_SCENARIO].count && i < replaced->count; i++)
        report(reporter, SEVERITY_NOTICE, "%s:%u: --scenario replaces the scenario %s, which does not run",
               replaced->items[i].source, replaced->items[i].line, replaced->items[i].text);
}

bool plan_scenarios(struct plan *plan, const struct plan *previous, const struct reporter *reporter,
                    struct problem *problem)
{
    const struct options *options = &plan->options;
    const struct option_values *commands = &options->file.keys[KEY_COMMANDS];
    if (commands->count)
        *ARRAY_APPEND(plan->scenarios, plan->scenario_count) = join(commands, "");
    log_replaced_scenarios(options, reporter);
    const struct option_values *files = options_all(options, NULL, KEY_SCENARIO);
    for (size_t i = 0; i < files->count; i++) {
        if (!add_file(plan, previous, &files->items[i], problem))
            return false;
    }
    for (size_t i = 0; i < plan->scenario_count; i++) {
        struct command_source source = planned_script_source(&plan->scenarios[i]);
        if (!scenario_include(&source, NULL, &plan->scenarios[i].included, problem))
            return false;
    }
    return true;
}
