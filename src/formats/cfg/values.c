/* The typed getters of cfg.h. */

#include "base/spelling.h"
#include "formats/cfg/normalise.h"

static bool wrong_kind(const struct cfg_value *setting, const char *wanted, struct problem *problem)
{
    static const char *const kinds[] = {
        [SETTING_BOOL] = "true or false",
        [SETTING_STRING] = "text",
        [SETTING_LIST] = "a list",
        [SETTING_GROUP] = "a group",
    };
    problem_set(problem, "expected %s, not %.80s", wanted,
                setting->number ? setting->number : kinds[setting->kind]);
    return cfg_locate(setting, problem);
}

/* Returns the position of `word`, or else `count`. */
static size_t find_word(const char *word, const char *const words[], size_t count)
{
    size_t position = 0;
    while (position < count && !(words[position] && cfg_same_word(word, words[position])))
        position++;
    return position;
}

static void explain_unknown(const char *what, const char *word, const char *const words[], size_t count,
                            struct problem *problem)
{
    struct spelling spelling = {.word = word};
    struct strbuf all = {0};
    for (size_t i = 0; i < count; i++) {
        if (words[i]) {
            spelling_offer(&spelling, words[i]);
            strbuf_addf(&all, "%s%s", all.length ? ", " : "", words[i]);
        }
    }
    if (spelling.nearest)
        problem_set(problem, "unknown %s \"%.80s\"; did you mean \"%s\"?", what, word, spelling.nearest);
    else
        problem_set(problem, "unknown %s \"%.80s\"; it can be one of: %s", what, word, strbuf_text(&all));
    strbuf_free(&all);
}

bool cfg_group(const struct cfg_value *setting, const char *const keys[], struct problem *problem)
{
    if (setting && setting->kind != SETTING_GROUP)
        return wrong_kind(setting, "a group, { ... }", problem);
    size_t count = 0;
    while (keys[count])
        count++;
    for (size_t i = 0; i < cfg_count(setting); i++) {
        const struct cfg_value *member = cfg_at(setting, i);
        if (find_word(member->key, keys, count) == count) {
            explain_unknown("key", member->key, keys, count, problem);
            return problem_locate(problem, member->file, member->line);
        }
    }
    return true;
}

static const char *text_of(const struct cfg_value *setting)
{
    return setting->number ? setting->number : config_setting_get_string(setting->value);
}

bool cfg_integer(const struct cfg_value *setting, struct integer *value, struct problem *problem)
{
    if (!setting)
        return true;
    if (setting->kind != SETTING_INTEGER && setting->kind != SETTING_STRING)
        return wrong_kind(setting, "a whole number", problem);
    return number_parse_integer(text_of(setting), value, problem) || cfg_locate(setting, problem);
}

bool cfg_unsigned(const struct cfg_value *setting, uint64_t low, uint64_t high, uint64_t *value,
                  struct problem *problem)
{
    struct integer integer;
    if (!setting)
        return true;
    return (cfg_integer(setting, &integer, problem) &&
            number_parse_unsigned(text_of(setting), low, high, value, problem)) ||
           cfg_locate(setting, problem);
}

bool cfg_bool(const struct cfg_value *setting, bool *value, struct problem *problem)
{
    if (!setting)
        return true;
    if (setting->kind != SETTING_BOOL)
        return wrong_kind(setting, "true or false, without quotes", problem);
    *value = config_setting_get_bool(setting->value);
    return true;
}

bool cfg_string(const struct cfg_value *setting, const char **value, struct problem *problem)
{
    if (setting && setting->kind != SETTING_STRING)
        return wrong_kind(setting, "text in quotes", problem);
    return cfg_text(setting, value, problem);
}

bool cfg_text(const struct cfg_value *setting, const char **value, struct problem *problem)
{
    if (!setting)
        return true;
    if (!setting->number && setting->kind != SETTING_STRING)
        return wrong_kind(setting, "a number, or text in quotes", problem);
    *value = text_of(setting);
    return true;
}

bool cfg_duration(const struct cfg_value *setting, nanos *value, struct problem *problem)
{
    if (!setting)
        return true;
    if (setting->kind != SETTING_STRING)
        return wrong_kind(setting, "a time with its unit, in quotes, such as \"50ms\"", problem);
    return number_parse_duration(text_of(setting), value, problem) || cfg_locate(setting, problem);
}

bool cfg_one_of(const struct cfg_value *setting, const char *const words[], size_t count, size_t *value,
                struct problem *problem)
{
    const char *word = "";
    if (!setting)
        return true;
    if (!cfg_string(setting, &word, problem))
        return false;
    size_t position = find_word(word, words, count);
    if (position == count) {
        explain_unknown("value", word, words, count, problem);
        return cfg_locate(setting, problem);
    }
    *value = position;
    return true;
}
