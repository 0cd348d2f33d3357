/* What a script does when one of its background rules fails or prints. */
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "script/script_state.h"
#include "script/time_text.h"

void script_forget_rule_failure(struct script *script)
{
    free(script->rule_failure);
    free(script->failed_rule);
    script->rule_failure = NULL;
    script->failed_rule = NULL;
}

static void on_rule_failure(void *context, const struct problem *given, const char *line)
{
    struct script *script = context;
    nanos now = rig_now(script->rig);
    struct problem failure = *given;
    if (script->running.test)
        problem_set(&failure, "%s (%s into the test)", given->text,
                    time_text_measured(now - script->running.began, NEVER).text);
    else
        problem_set(&failure, "%s (%.6f s into the run)", given->text, (double)now / SECOND);
    failure.located = given->located;
    if (!script->is_running && script->sink.fails_later) {
        script->sink.fails_later(script->sink.context, now, &failure);
    } else if (!script->is_running) {
        rule_set_fail_run(script->rig, &failure);
    } else if (!script->rule_failure) {
        script->rule_failure = xmemdup(&failure, sizeof failure);
        script->failed_rule = xstrdup(line);
        schedule_set(rig_schedule(script->rig), &script->timer, now);
    }
}

static void on_rule_print(void *context, const char *text)
{
    const struct script *script = context;
    if (script->is_running && script->sink.print && !script->sink.json)
        script->sink.print(script->sink.context, text);
    else
        report(rig_reporter(script->rig), SEVERITY_NOTICE, "%.*s", (int)strlen(text) - 1, text);
}

struct rule_owner script_rule_owner(struct script *script)
{
    return (struct rule_owner){
        .fail = on_rule_failure, .print = on_rule_print, .acts = script_note_rule_action, .context = script};
}

bool script_settle_rules(struct script *script, nanos now, struct problem *problem)
{
    rule_set_settle(script->rig, now);
    if (!script->rule_failure)
        return true;
    *problem = *script->rule_failure;
    strbuf_clear(&script->line);
    strbuf_add(&script->line, script->failed_rule);
    script_forget_rule_failure(script);
    return false;
}

void script_end_rules(struct script *script)
{
    rule_set_end_owned(script->rig, &script->rules);
}
