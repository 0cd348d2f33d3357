#include "script/range.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"

enum {
    FIRST,
    LAST,
    STEP,
    PARTS,
};

/* So that the difference of two numbers cannot overflow. */
#define NUMBER_MAX (INT64_MAX / 2)

/* One of the three numbers of a range, as it was typed. */
struct range_part {
    int64_t number; /* without its point */
    int decimals;
    int digits;
    bool is_hex;
    bool is_too_large;
    char unit[RANGE_UNIT_MAX + 1];
};

static bool begins_number(const char *at)
{
    return isdigit((unsigned char)at[*at == '-' || *at == '+']);
}

/* A unit may have a slash, as mm/s has, but a slash before a number begins the step. */
static bool is_in_unit(const char *at)
{
    return isalnum((unsigned char)*at) || *at == '%' || *at == '^' || (unsigned char)*at > 0x7F ||
           (*at == '/' && isalpha((unsigned char)at[1]));
}

/* Returns what follows the number and its unit, or NULL if there is no number. */
static const char *scan_part(const char *at, struct range_part *part)
{
    *part = (struct range_part){0};
    if (!begins_number(at))
        return NULL;
    bool is_negative = *at == '-';
    at += *at == '-' || *at == '+';
    part->is_hex = strncasecmp(at, "0x", 2) == 0 && hex_digit(at[2]) >= 0;
    int base = part->is_hex ? 16 : 10;
    bool is_fraction = false;
    for (at += part->is_hex ? 2 : 0; hex_digit(*at) >= 0 && hex_digit(*at) < base;) {
        part->is_too_large |= part->number > (NUMBER_MAX - base) / base || part->decimals > 15;
        if (!part->is_too_large)
            part->number = part->number * base + hex_digit(*at);
        ++*(is_fraction ? &part->decimals : &part->digits);
        bool is_point = !is_fraction && !part->is_hex && at[1] == '.' && isdigit((unsigned char)at[2]);
        is_fraction |= is_point;
        at += 1 + is_point;
    }
    part->number = is_negative ? -part->number : part->number;
    for (size_t length = 0; length < RANGE_UNIT_MAX && is_in_unit(at);)
        part->unit[length++] = *at++;
    return at;
}

bool range_is_meant(const char *word)
{
    struct range_part part;
    const char *rest = scan_part(word, &part);
    return rest && strncmp(rest, "..", 2) == 0 && begins_number(rest + 2) && !strchr(rest, '#');
}

static void add_number(int64_t number, int decimals, int width, struct strbuf *out)
{
    for (; decimals && number % 10 == 0; decimals--)
        number /= 10;
    char digits[48];
    int length =
        snprintf(digits, sizeof digits, "%0*" PRId64, decimals + width, number < 0 ? -number : number);
    strbuf_addf(out, "%s%.*s%s%s", number < 0 ? "-" : "", length - decimals, digits, decimals ? "." : "",
                digits + length - decimals);
}

void range_format(const struct value_range *range, uint64_t place, struct strbuf *out)
{
    int64_t number = range->first + (int64_t)place * range->step;
    if (range->is_hex)
        strbuf_addf(out, "0x%0*" PRIX64, range->width, (uint64_t)number);
    else
        add_number(number, range->decimals, range->width, out);
    strbuf_add(out, range->unit);
}

/* Times in different units are all converted to milliseconds. */
static bool convert_time(struct range_part *part)
{
    struct strbuf text = {0};
    struct problem ignored;
    nanos time = 0;
    add_number(part->number, part->decimals, 1, &text);
    strbuf_add(&text, part->unit);
    bool good = !part->number || number_parse_duration(text.data, &time, &ignored);
    strbuf_free(&text);
    *part = (struct range_part){.number = time, .decimals = 6, .unit = "ms"};
    return good;
}

/* A number without a unit gets the unit of the other numbers. */
static bool unify_units(struct range_part parts[PARTS], struct value_range *range)
{
    bool differ = false;
    for (size_t i = 0; i < PARTS; i++) {
        differ |= *range->unit && *parts[i].unit && strcasecmp(range->unit, parts[i].unit) != 0;
        if (*parts[i].unit)
            memcpy(range->unit, parts[i].unit, sizeof range->unit);
    }
    if (!differ)
        return true;
    memcpy(range->unit, "ms", sizeof "ms");
    return convert_time(&parts[FIRST]) && convert_time(&parts[LAST]) && convert_time(&parts[STEP]);
}

static bool unify_decimals(struct range_part parts[PARTS], struct value_range *range)
{
    for (size_t i = 0; i < PARTS; i++)
        range->decimals = parts[i].decimals > range->decimals ? parts[i].decimals : range->decimals;
    for (size_t i = 0; i < PARTS; i++) {
        for (; parts[i].decimals < range->decimals; parts[i].decimals++) {
            if (parts[i].number > NUMBER_MAX / 10 || parts[i].number < -NUMBER_MAX / 10)
                return false;
            parts[i].number *= 10;
        }
    }
    return true;
}

bool range_parse(const char *word, struct value_range *range, struct problem *problem)
{
    struct range_part parts[PARTS] = {[STEP] = {.number = 1}};
    const char *rest = scan_part(word, &parts[FIRST]);
    rest = rest ? scan_part(rest + strlen(".."), &parts[LAST]) : NULL;
    if (rest && *rest == '/')
        rest = scan_part(rest + 1, &parts[STEP]);
    *range = (struct value_range){.width = 1};
    if (!rest || *rest)
        return problem_set(
            problem,
            "\"%.80s\" is not a range; write one such as 1..4 or 0ms..300ms/5ms, or put the word in "
            "quotes",
            word);
    bool is_too_large = parts[FIRST].is_too_large || parts[LAST].is_too_large || parts[STEP].is_too_large;
    if (!parts[STEP].digits && *parts[FIRST].unit && *parts[LAST].unit &&
        strcasecmp(parts[FIRST].unit, parts[LAST].unit) != 0)
        return problem_set(
            problem,
            "the units in \"%.80s\" differ, so it needs a step, as in 0ms..1s/100ms; only times "
            "may have different units",
            word);
    if (!is_too_large && !unify_units(parts, range))
        return problem_set(
            problem,
            "the units in \"%.80s\" differ; give the two ends and the step the same unit, as in "
            "0mm..500mm/50mm, and write a hexadecimal number with 0x",
            word);
    if (is_too_large || !unify_decimals(parts, range))
        return problem_set(problem, "a number in \"%.80s\" has too many digits", word);
    if (parts[STEP].number <= 0)
        return problem_set(problem, "the step in \"%.80s\" must be above 0; the two ends give the direction",
                           word);
    int64_t span = parts[LAST].number - parts[FIRST].number;
    range->first = parts[FIRST].number;
    range->step = span < 0 ? -parts[STEP].number : parts[STEP].number;
    range->count = (uint64_t)(span / range->step) + 1;
    range->is_hex = (parts[FIRST].is_hex || parts[LAST].is_hex) && !range->decimals && range->first >= 0 &&
                    parts[LAST].number >= 0;
    if ((range->is_hex || *word == '0') && parts[FIRST].digits > 1 && parts[FIRST].digits <= 16)
        range->width = parts[FIRST].digits;
    return true;
}
