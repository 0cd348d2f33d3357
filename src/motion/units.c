#include "motion/units.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"

/* Far beyond any machine, and far within what the arithmetic of motion can square and divide. */
#define LARGEST 1e15L
#define SMALLEST 1e-15L

/* Factors are fractions, so that 90deg and 60rpm come out exact. */
struct distance_unit {
    const char *names[8];
    long double times;
    long double per;
    bool linear;
};

static const struct distance_unit distance_units[] = {
    {{"rev", "revs", "revolution", "revolutions", "turn", "turns"}, 1, 1, false},
    {{"deg", "°", "º", "degree", "degrees"}, 1, 360, false},
    {{"rad", "radian", "radians"}, 1, 2 * M_PIl, false},
    {{"mm", "millimetre", "millimetres", "millimeter", "millimeters"}, 1, 1, true},
    {{"m", "metre", "metres", "meter", "meters"}, 1000, 1, true},
    {{"cm"}, 10, 1, true},
    {{"um", "µm", "μm"}, 1, 1000, true},
    {{"inch", "inches"}, 254, 10, true},
};

/* What follows the distance in a unit. */
static const struct rate {
    const char *name;
    enum dimension dimension;
    long double per;
} rates[] = {
    {"", DIMENSION_DISTANCE, 1},         {"/s", DIMENSION_SPEED, 1},
    {"/min", DIMENSION_SPEED, 60},       {"/s2", DIMENSION_ACCELERATION, 1},
    {"/s^2", DIMENSION_ACCELERATION, 1}, {"/s²", DIMENSION_ACCELERATION, 1},
    {"/s/s", DIMENSION_ACCELERATION, 1}, {"/min/s", DIMENSION_ACCELERATION, 60},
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
        for (const char *const *known = distance_units[i].names; *known; known++) {
            if (strlen(*known) == length && strncasecmp(name, *known, length) == 0)
                return &distance_units[i];
        }
    }
    return NULL;
}

static const struct rate *rate_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        if (strcasecmp(name, rates[i].name) == 0)
            return &rates[i];
    }
    return NULL;
}

bool quantity_find_distance_unit(const char *unit, struct quantity *one)
{
    const struct distance_unit *found = distance_named(unit, strlen(unit));
    if (found)
        *one = (struct quantity){found->times / found->per, found->linear};
    return found;
}

bool quantity_parse(const char *word, enum dimension dimension, struct quantity *quantity,
                    struct problem *problem)
{
    const char *wanted = dimensions[dimension].name;
    const char *units = dimensions[dimension].units;
    long double value;
    const char *unit = number_scan_decimal(word, &value);
    if (!unit)
        return problem_set(problem, "\"%.80s\" is not %s; write a number and %s", word, wanted, units);
    unit += strspn(unit, " ");
    if (!*unit)
        return problem_set(problem, "\"%.80s\" has no unit; add %s", word, units);
    if (*unit == ',')
        return problem_set(problem, "\"%.80s\" is not %s; write decimals with a point, not a comma", word,
                           wanted);

    char spelt_out[32];
    if (strncasecmp(unit, "rpm", 3) == 0) {
        snprintf(spelt_out, sizeof spelt_out, "rev/min%.16s", unit + 3);
        unit = spelt_out;
    }
    size_t length = strcspn(unit, "/");
    const struct distance_unit *distance = distance_named(unit, length);
    const struct rate *rate = rate_named(unit + length);
    if (!distance || !rate)
        return problem_set(problem, "\"%.80s\" is not %s; write a number and %s", word, wanted, units);
    if (rate->dimension != dimension)
        return problem_set(problem, "\"%.80s\" is %s, not %s; write a number and %s", word,
                           dimensions[rate->dimension].name, wanted, units);
    if (value != 0 && (fabsl(value) > LARGEST || fabsl(value) < SMALLEST))
        return problem_set(problem, "%.80s is out of range; its size must be 0 or from 1e-15 to 1e15", word);

    *quantity = (struct quantity){value * distance->times / (distance->per * rate->per), distance->linear};
    return true;
}
