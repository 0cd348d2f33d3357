#include "config/options.h"

#include <ctype.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/traits.h"
#include "formats/text.h"
#include "rig/device.h"

enum {
    NAME_LENGTH_MAX = 28, /* which leaves room for the number of one node among several */
    JOBS_MAX = 256,
    DAEMON = IN_FLAGS | IN_FILE,
};

#define NODE_FIELD(member) \
    .node_offset = offsetof(struct device_plan, member), .node_size = sizeof((struct device_plan){0}.member)

static const struct key_info keys[KEY_COUNT] = {
#define OPTION(key, ...) [key] = {__VA_ARGS__},
#include "config/option_table.h"
#undef OPTION
};

const struct key_info *key_info(enum key key)
{
    return &keys[key];
}

/* Names are words in commands and parts of file names, and must not look like a node id. */
static bool check_name(const char *text, struct problem *problem)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || (text[length] && strchr("-_.", text[length])))
        length++;
    struct integer number;
    if (isalpha((unsigned char)*text) && !text[length] && length <= NAME_LENGTH_MAX)
        return !number_parse_integer(text, &number, problem) ||
               problem_set(problem, "the name \"%s\" reads as a hexadecimal number; choose another", text);
    return problem_set(problem,
                       "\"%.80s\" cannot be a name; write a letter and then letters, digits, - _ or . "
                       "(%d in all, at most)",
                       text, NAME_LENGTH_MAX);
}

static bool check_interface(const char *text, struct problem *problem)
{
    size_t length = 0;
    while (isgraph((unsigned char)text[length]) && !strchr("/:,", text[length]))
        length++;
    return (!text[length] && length < IF_NAMESIZE) ||
           problem_set(problem,
                       "\"%.80s\" cannot be an interface; write one name such as vcan0, of at most %d "
                       "characters",
                       text, IF_NAMESIZE - 1);
}

/* 2.5, -1, or 1/3 and 1:3, which no decimal says exactly. */
static bool parse_ratio(const char *text, struct real *ratio, struct problem *problem)
{
    struct real divisor = real_of(1);
    const char *rest = number_scan_decimal(text, ratio);
    if (rest && (*rest == '/' || *rest == ':'))
        rest = number_scan_decimal(rest + 1, &divisor);
    if (!rest || *rest || real_is_zero(divisor))
        return problem_set(problem, "\"%.80s\" is not a ratio; write a number such as 2.5, or \"1/3\"", text);
    *ratio = real_div(*ratio, divisor);
    double size = fabs(real_to_double(*ratio));
    return (size >= 1e-9 && size <= 1e9) ||
           problem_set(problem, "the ratio %.80s is out of range; its size must be from 1e-9 to 1e9", text);
}

static bool parse_ids(const char *text, struct option_value *given, struct problem *problem)
{
    char *first = xstrdup(text);
    char *last = strchr(first, '-');
    if (last)
        *last++ = '\0';
    uint64_t low = 0;
    uint64_t high = 0;
    bool good = number_parse_unsigned(first, 1, NODE_ID_UNCONFIGURED, &low, problem) &&
                number_parse_unsigned(last ? last : first, low, NODE_ID_UNCONFIGURED, &high, problem) &&
                (high <= NODE_ID_MAX || low == NODE_ID_UNCONFIGURED);
    free(first);
    given->ids.first = (uint8_t)low;
    given->ids.last = (uint8_t)high;
    return good ||
           problem_set(problem, "\"%.80s\" is not a node id; write one from 1 to %d, or a range such as 1-4",
                       text, NODE_ID_MAX);
}

bool option_value_parse(enum key key, const char *text, struct option_value *given, struct problem *problem)
{
    const struct key_info *info = key_info(key);
    uint32_t bitrate = 0;
    if (!*text && info->repetition != ALL_APPLY)
        return problem_set(problem, "the value is empty");
    switch (info->kind) {
    case TAKES_TEXT:
        return true;
    case TAKES_PATH:
        return *text || problem_set(problem, "the path is empty");
    case TAKES_NAME:
        return check_name(text, problem);
    case TAKES_INTERFACE:
        return check_interface(text, problem);
    case TAKES_SWITCH:
        given->on = strcmp(text, "true") == 0;
        return true;
    case TAKES_NUMBER:
        return number_parse_unsigned(text, info->low, info->high, &given->number, problem);
    case TAKES_BITRATE:
        if (!number_parse_bitrate(text, &bitrate, problem))
            return false;
        given->number = bitrate;
        return true;
    case TAKES_DURATION:
        return number_parse_duration(text, &given->duration, problem);
    case TAKES_RATIO:
        return parse_ratio(text, &given->ratio, problem);
    case TAKES_DISTANCE:
        return quantity_parse(text, DIMENSION_DISTANCE, &given->distance, problem);
    case TAKES_IDS:
        return parse_ids(text, given, problem);
    }
    return false;
}

bool section_add(struct section *section, enum key key, const char *text, const char *source, unsigned line,
                 struct problem *problem)
{
    const struct key_info *info = key_info(key);
    struct option_values *all_given = &section->keys[key];
    if (all_given->count && info->repetition == ONLY_ONCE)
        return problem_at(problem, source, line, "it is given twice, but takes one value%s",
                          info->places & IN_BUS ? "; a configuration (-c) can name several buses" : "");
    struct option_value given = {.line = line};
    if (!option_value_parse(key, text, &given, problem))
        return line ? problem_at(problem, source, line, "%s: %s", info->name, problem->text)
                    : problem_locate(problem, source, 0);

    given.source = xstrdup(source);
    bool is_path = info->kind == TAKES_PATH && strcmp(text, "-") != 0;
    given.text = is_path ? path_relative_to(option_value_file(&given), text) : xstrdup(text);
    *ARRAY_APPEND(all_given->items, all_given->count) = given;
    return true;
}

bool options_add_flag(struct options *options, enum key key, const char *text, struct problem *problem)
{
    char *flag = xasprintf("--%s", key_info(key)->name);
    bool good = section_add(&options->flags, key, text, flag, 0, problem);
    free(flag);
    return good;
}

static const struct option_value *last_of(const struct option_values *all_given)
{
    return all_given->count ? &all_given->items[all_given->count - 1] : NULL;
}

const struct option_value *section_get(const struct section *section, enum key key)
{
    return section ? last_of(&section->keys[key]) : NULL;
}

const struct option_values *options_all(const struct options *options, const struct section *section,
                                        enum key key)
{
    if (options->flags.keys[key].count)
        return &options->flags.keys[key];
    return section && section->keys[key].count ? &section->keys[key] : &options->file.keys[key];
}

const struct option_value *options_get(const struct options *options, const struct section *section,
                                       enum key key)
{
    return last_of(options_all(options, section, key));
}

const struct option_value *options_active(const struct options *options, enum key key)
{
    const struct option_value *given = options_get(options, NULL, key);
    return given && (key_info(key)->kind != TAKES_SWITCH || given->on) ? given : NULL;
}

const char *options_text(const struct options *options, enum key key)
{
    const struct option_value *given = options_get(options, NULL, key);
    return given ? given->text : NULL;
}

bool options_on(const struct options *options, enum key key)
{
    const struct option_value *given = options_get(options, NULL, key);
    return given && given->on;
}

const char *option_value_file(const struct option_value *given)
{
    return given->line ? given->source : NULL;
}

bool option_value_locate(const struct option_value *given, struct problem *problem)
{
    return problem_locate(problem, given->source, given->line);
}

void section_drop(struct section *section, enum key key)
{
    struct option_values *all_given = &section->keys[key];
    for (size_t i = 0; i < all_given->count; i++) {
        free(all_given->items[i].text);
        free(all_given->items[i].source);
    }
    free(all_given->items);
    *all_given = (struct option_values){0};
}

static void section_clear(struct section *section)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        section_drop(section, key);
    free(section->source);
}

static void sections_clear(struct sections *sections)
{
    for (size_t i = 0; i < sections->count; i++)
        section_clear(&sections->items[i]);
    free(sections->items);
}

void options_clear(struct options *options)
{
    section_clear(&options->flags);
    section_clear(&options->file);
    sections_clear(&options->buses);
    sections_clear(&options->shafts);
    sections_clear(&options->nodes);
    *options = (struct options){0};
}
