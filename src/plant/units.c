#include "plant/units.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/number.h"

/* Far beyond any machine, and far within what the arithmetic of motion can square and divide. */
#define LARGEST 1e15
#define SMALLEST 1e-15

/* A position that is typed to a dozen digits, or reached by a lag, is this near to its step. */
#define STEP_MARGIN 1e-7

/* Factors are fractions, so that 90deg and 60rpm come out exact. */
struct distance_unit {
    const char *names[8];
    int times;
    struct real per;
    bool linear;
};

static const struct distance_unit distance_units[] = {
    {{"rev", "revs", "revolution", "revolutions", "turn", "turns"}, 1, {1, 0}, false},
    {{"deg", "°", "º", "degree", "degrees"}, 1, {360, 0}, false},
    {{"rad", "radian", "radians"}, 1, REAL_TWO_PI, false},
    {{"mm", "millimetre", "millimetres", "millimeter", "millimeters"}, 1, {1, 0}, true},
    {{"m", "metre", "metres", "meter", "meters"}, 1000, {1, 0}, true},
    {{"cm"}, 10, {1, 0}, true},
    {{"um", "µm", "μm"}, 1, {1000, 0}, true},
    {{"inch", "inches"}, 254, {10, 0}, true},
};

/* Spellings that count only in a typed quantity. In a table's heading, U or r could be anything. */
static const struct {
    const char *names[8];
    const char *meaning;
} abbreviations[] = {
    {{"rpm", "upm", "min-1", "min^-1", "min⁻¹"}, "rev/min"},
    {{"rps"}, "rev/s"},
    {{"u", "umdr", "r", "tr"}, "rev"},
};

static const struct time_unit {
    const char *names[8];
    int seconds;
} time_units[] = {
    {{"s", "sec", "secs", "second", "seconds", "sek"}, 1},
    {{"min", "minute", "minutes"}, 60},
    {{"h", "hour"}, 3600},
};

/* What follows the distance in a unit, such as /min/s. */
struct rate {
    enum dimension dimension;
    int per;
};

static const struct {
    const char *name;
    const char *units;
} dimensions[] = {
    [DIMENSION_DISTANCE] = {"a distance", "rev, deg, rad, mm or m, as in 90deg"},
    [DIMENSION_SPEED] = {"a speed", "rpm or a distance per second, as in 60rpm or 200mm/s"},
    [DIMENSION_ACCELERATION] = {"an acceleration", "a speed per second, as in 120rpm/s or 500mm/s2"},
};

static const struct distance_unit *distance_named(const char *name, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(distance_units); i++) {
        if (ascii_equals_any(name, length, distance_units[i].names))
            return &distance_units[i];
    }
    return NULL;
}

/* Returns the seconds in that unit, or 0 if it is none. */
static int seconds_named(const char *name, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(time_units); i++) {
        if (ascii_equals_any(name, length, time_units[i].names))
            return time_units[i].seconds;
    }
    return 0;
}

static bool parse_rate(const char *text, struct rate *rate)
{
    static const char *const squares[] = {"2", "^2", "²", "**2", NULL};
    *rate = (struct rate){DIMENSION_DISTANCE, 1};
    while (*text == '/' && rate->dimension < DIMENSION_ACCELERATION) {
        size_t length = strcspn(++text, "/^*2²");
        int seconds = seconds_named(text, length);
        text += length;
        rate->dimension++;
        rate->per *= seconds;
        if (rate->dimension == DIMENSION_SPEED && ascii_equals_any(text, strlen(text), squares)) {
            *rate = (struct rate){DIMENSION_ACCELERATION, seconds * seconds};
            text += strlen(text);
        }
    }
    return !*text && rate->per;
}

/* Returns `unit`, or else `buffer` with the abbreviation at the start of the unit written out. */
static const char *write_out(const char *unit, char *buffer, size_t size)
{
    size_t length = strcspn(unit, "/");
    for (size_t i = 0; i < COUNT_OF(abbreviations); i++) {
        if (ascii_equals_any(unit, length, abbreviations[i].names)) {
            snprintf(buffer, size, "%s%.24s", abbreviations[i].meaning, unit + length);
            return buffer;
        }
    }
    return unit;
}

bool quantity_find_distance_unit(const char *unit, struct quantity *one)
{
    const struct distance_unit *found = distance_named(unit, strlen(unit));
    if (found)
        *one = (struct quantity){real_div(real_of(found->times), found->per), found->linear};
    return found;
}

bool quantity_parse(const char *word, enum dimension dimension, struct quantity *quantity,
                    struct problem *problem)
{
    const char *wanted = dimensions[dimension].name;
    const char *units = dimensions[dimension].units;
    struct real value;
    const char *unit = number_scan_decimal(word, &value);
    if (!unit)
        return problem_set(problem, "\"%.80s\" is not %s; write a number and %s", word, wanted, units);
    unit += strspn(unit, " ");
    if (!*unit)
        return problem_set(problem, "\"%.80s\" has no unit; add %s", word, units);
    if (*unit == ',')
        return problem_set(problem, "\"%.80s\" is not %s; write decimals with a point, not a comma", word,
                           wanted);

    char written_out[40];
    unit = write_out(unit, written_out, sizeof written_out);
    size_t length = strcspn(unit, "/");
    const struct distance_unit *distance = distance_named(unit, length);
    struct rate rate;
    if (!distance || !parse_rate(unit + length, &rate))
        return problem_set(problem, "\"%.80s\" is not %s; write a number and %s", word, wanted, units);
    if (rate.dimension != dimension)
        return problem_set(problem, "\"%.80s\" is %s, not %s; write a number and %s", word,
                           dimensions[rate.dimension].name, wanted, units);
    double size = fabs(real_to_double(value));
    if (size != 0 && (size > LARGEST || size < SMALLEST))
        return problem_set(problem, "%.80s is out of range; its size must be 0 or from 1e-15 to 1e15", word);

    *quantity = (struct quantity){
        real_div(real_scale(value, distance->times), real_scale(distance->per, rate.per)), distance->linear};
    return true;
}

static int64_t whole_steps(struct real steps)
{
    const struct real wrap = {0x1p61, 0};
    if (!real_less(real_abs(steps), wrap)) {
        if (!isfinite(real_to_double(steps)))
            return 0;
        steps = real_scale(real_mod(real_abs(steps), wrap), real_sign(steps));
    }
    return real_round(real_floor(real_add(steps, real_of(STEP_MARGIN))));
}

int64_t units_turns_to_steps(turns position, struct real steps_per_turn)
{
    /* Well between two boundaries, a double is exact enough, and much quicker. */
    double rough = real_to_double(position) * real_to_double(steps_per_turn);
    if (fabs(rough) < 0x1p40) {
        int64_t truncated = (int64_t)rough;
        double rest = fabs(rough - (double)truncated);
        if (rest > 0.001 && rest < 0.999)
            return truncated - (rough < 0);
    }
    return whole_steps(real_mul(position, steps_per_turn));
}
