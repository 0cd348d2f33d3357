/* Compares a value with a number, a quantity or another value. */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/number.h"
#include "plant/crossing.h"
#include "script/condition.h"

/* In turns, or turns a second. A shaft's values that differ by less are equal. */
#define SHAFT_RESOLUTION 1e-9

/* A whole number outside the type's range is accepted too, since it can still be compared. */
static bool parse_literal(enum data_type type, const char *text, struct sample *sample,
                          struct strbuf *storage, struct problem *problem)
{
    *sample = (struct sample){.type = type};
    if (parser_value(type, text, &sample->value, storage, problem)) {
        if (type_info(type)->kind != KIND_BYTES)
            sample->number = frame_field_number(type, sample->value.bits);
        return true;
    }
    struct integer integer;
    struct problem ignored;
    if (!type_is_integer(type) || !number_parse_integer(text, &integer, &ignored))
        return false;
    sample->number = real_of_unsigned(integer.magnitude);
    if (integer.negative)
        sample->number = real_neg(sample->number);
    return true;
}

static bool holds_bytes(const struct operand *operand)
{
    for (size_t i = 0; i < operand_count(operand); i++)
        if (type_info(operand_type(operand, i))->kind == KIND_BYTES)
            return true;
    return false;
}

static enum dimension dimension_of(const struct operand *shaft)
{
    return shaft->kind == OPERAND_SPEED ? DIMENSION_SPEED : DIMENSION_DISTANCE;
}

static bool is_equality(const struct term_comparison *comparison)
{
    return comparison->outcomes == OUTCOME_EQUAL || comparison->outcomes == (OUTCOME_LESS | OUTCOME_GREATER);
}

static bool parse_relation(struct words *words, struct term_comparison *comparison)
{
    /* The index of each symbol, plus 1, is the mask of enum outcome that satisfies it. */
    static const char *const relations[] = {"<", "==", "<=", ">", "!=", ">=", NULL};
    words_cut(words);
    int choice = words_accept(words, "=")    ? 1
                 : words_accept(words, "<>") ? 4
                                             : words_choose(words, "comparison", relations);
    if (choice < 0)
        return false;
    comparison->relation = relations[choice];
    comparison->outcomes = (unsigned)choice + 1;
    return true;
}

static bool parse_other(struct parser *parser, const struct operand *left, struct operand *other)
{
    struct problem *problem = parser->words.problem;
    if (!operand_parse(parser, other) || !operand_check_single(other, "on the right", problem))
        return false;
    bool has_unit = operand_is_of_shaft(left) || operand_is_of_shaft(other) ||
                    left->kind == OPERAND_FRAME_AGE || other->kind == OPERAND_FRAME_AGE;
    for (size_t i = 0; i < operand_count(left); i++) {
        bool is_text = type_info(operand_type(left, i))->kind == KIND_BYTES;
        if (has_unit ? left->kind != other->kind : is_text != holds_bytes(other))
            return problem_set(problem, "the two sides are of different kinds; compare counts with counts, "
                                        "positions with positions, speeds with speeds and text with text");
    }
    return true;
}

static bool check_literal(struct parser *parser, const struct operand *left,
                          const struct term_comparison *comparison)
{
    struct sample sample = {0};
    struct strbuf storage = {0};
    bool good = true;
    for (size_t i = 0; good && i < operand_count(left); i++)
        good = parse_literal(operand_type(left, i), comparison->literal, &sample, &storage,
                             parser->words.problem);
    strbuf_free(&storage);
    if (good && left->field.has_mask && is_equality(comparison) && sample.value.bits & ~left->field.mask)
        problem_set(&parser->warning,
                    "the value can never be %.80s, since a mask leaves its bits where they are; write != 0",
                    comparison->literal);
    return good;
}

static bool take_age(struct words *words, struct real *age)
{
    nanos time;
    if (!words_take_time(words, &time))
        return false;
    *age = real_of_int(time);
    return true;
}

static bool parse_right_side(struct parser *parser, const struct operand *left,
                             struct term_comparison *comparison)
{
    struct words *words = &parser->words;
    const char *word = words_peek(words);
    /* A text is not split at symbols. Only a closing bracket without an opening one is split off. */
    if (!word || !holds_bytes(left) || (strchr(word, ')') && !strchr(word, '(')))
        words_cut(words);
    if (operand_comes_next(parser))
        return parse_other(parser, left, &comparison->other);
    if (operand_is_of_shaft(left)) {
        bool good = parser_take_turns(parser, left->shaft, dimension_of(left), &comparison->target,
                                      &comparison->is_linear);
        comparison->literal = words->items[words->next - 1];
        return good;
    }
    if (left->kind == OPERAND_FRAME_AGE) {
        bool good = take_age(words, &comparison->target);
        comparison->literal = words->items[words->next - 1];
        return good;
    }
    if (!(comparison->literal = words_take(words, "a value")))
        return false;
    if (check_literal(parser, left, comparison))
        return true;
    if (holds_bytes(left) || !isalpha((unsigned char)*comparison->literal) ||
        words->is_quoted[words->next - 1])
        return false;
    words->next--;
    if (words_next_is(words, "true") || words_next_is(words, "false"))
        return problem_set(words->problem, "compare with a number: write != 0 for TRUE, and == 0 for FALSE");
    /* The word is probably a misspelt signal, and operand_parse() gives the message for that. */
    return operand_parse(parser, &comparison->other);
}

static bool take_plain_number(struct words *words, struct real *number)
{
    const char *word = words_take(words, "a tolerance, such as 5");
    struct integer integer;
    if (word && number_parse_integer(word, &integer, words->problem) && !integer.negative) {
        *number = real_of_unsigned(integer.magnitude);
        return true;
    }
    const char *rest = word ? number_scan_decimal(word, number) : NULL;
    return word && ((rest && !*rest) ||
                    problem_set(words->problem,
                                "\"%.80s\" is not a tolerance; write a plain number, such as 5", word));
}

static bool parse_tolerance(struct parser *parser, const struct operand *left,
                            struct term_comparison *comparison)
{
    struct words *words = &parser->words;
    words_cut(words);
    if (!words_accept(words, "+-") && !words_accept(words, "+/-") && !words_accept(words, "±"))
        return true;
    if (!is_equality(comparison) || holds_bytes(left))
        return problem_set(words->problem,
                           "a tolerance goes only with numbers that are compared by == or !=");
    words_cut(words);
    if (operand_is_of_shaft(left)
            ? !parser_take_turns(parser, left->shaft, dimension_of(left), &comparison->tolerance, NULL)
        : left->kind == OPERAND_FRAME_AGE ? !take_age(words, &comparison->tolerance)
                                          : !take_plain_number(words, &comparison->tolerance))
        return false;
    comparison->tolerance_text = words->items[words->next - 1];
    return real_sign(comparison->tolerance) >= 0 ||
           problem_set(words->problem, "a tolerance applies in both directions; write it without the minus");
}

/* A REAL32 may be NaN. That counts as greater than every number. */
static enum outcome order(struct real left, struct real right, struct real tolerance)
{
    double rough = real_to_double(left) - real_to_double(right);
    if (!isfinite(rough))
        return real_equal(left, right) ? OUTCOME_EQUAL : rough < 0 ? OUTCOME_LESS : OUTCOME_GREATER;
    struct real difference = real_sub(left, right);
    if (!real_less(tolerance, real_abs(difference)))
        return OUTCOME_EQUAL;
    return real_sign(difference) < 0 ? OUTCOME_LESS : OUTCOME_GREATER;
}

/* If no value of the field's type can meet the comparison, `expect not` passes whatever the master does. */
static void warn_of_range(struct parser *parser, const struct operand *left,
                          const struct term_comparison *comparison)
{
    struct sample sample;
    struct strbuf storage = {0};
    struct problem checked_before;
    if (left->kind != OPERAND_FIELD || left->field.has_mask || !type_is_integer(left->field.type) ||
        !comparison->literal || comparison->tolerance_text)
        return;
    parse_literal(left->field.type, comparison->literal, &sample, &storage, &checked_before);
    strbuf_free(&storage);
    const struct type_info *info = type_info(left->field.type);
    bool is_signed = info->kind == KIND_SIGNED;
    uint64_t highest = UINT64_MAX >> (64 - 8 * info->size + is_signed);
    int64_t lowest = is_signed ? -(int64_t)highest - 1 : 0;
    enum outcome at_lowest = order(real_of_int(lowest), sample.number, real_of(0));
    enum outcome at_highest = order(real_of_unsigned(highest), sample.number, real_of(0));
    unsigned possible = at_lowest | at_highest | (at_lowest != at_highest ? OUTCOME_EQUAL : 0);
    if (!(possible & (is_equality(comparison) ? OUTCOME_EQUAL : comparison->outcomes)))
        problem_set(&parser->warning,
                    "the value can never be %s %.80s, since %s goes from %" PRId64 " to %" PRIu64
                    "; change the type or the number",
                    is_equality(comparison) ? "==" : comparison->relation, comparison->literal, info->name,
                    lowest, highest);
}

bool comparison_parse(struct parser *parser, const struct operand *left, struct term_comparison *comparison)
{
    words_cut(&parser->words);
    const char *next = words_peek(&parser->words);
    if (left->kind == OPERAND_TERMINAL && left->terminal.kind->is_boolean &&
        (!next || !strchr("=<>!", *next))) {
        *comparison = (struct term_comparison){
            .relation = "!=", .outcomes = OUTCOME_LESS | OUTCOME_GREATER, .is_implied = true, .literal = "0"};
        return true;
    }
    if (!parse_relation(&parser->words, comparison))
        return false;
    if (holds_bytes(left) && !is_equality(comparison))
        return problem_set(parser->words.problem,
                           "%04Xh:%X is not a number; compare it with == or !=", left->address.index,
                           left->address.sub);
    if (!parse_right_side(parser, left, comparison) || !parse_tolerance(parser, left, comparison))
        return false;
    warn_of_range(parser, left, comparison);
    return true;
}

/* A moving shaft counts as being at each position that it passes within a nanosecond. */
static double shaft_margin(const struct operand *left, const struct term_comparison *comparison, nanos now)
{
    bool is_passing = left->kind == OPERAND_POSITION && is_equality(comparison);
    double speed = is_passing ? real_to_double(shaft_speed(rig_shaft_kinematics(left->shaft), now)) : 0;
    return real_to_double(comparison->tolerance) + SHAFT_RESOLUTION + fabs(speed) / SECOND;
}

bool comparison_holds(const struct operand *left, size_t place, const struct term_comparison *comparison,
                      const struct moment *moment)
{
    struct sample first;
    struct sample second = {.number = comparison->target};
    if (!sample_read(left, place, moment, &first, NULL) ||
        (!comparison->literal && !sample_read(&comparison->other, 0, moment, &second, NULL)))
        return false;
    if (operand_is_of_shaft(left))
        return comparison->outcomes &
               order(first.number, second.number, real_of(shaft_margin(left, comparison, moment->now)));
    struct strbuf storage = {0};
    struct problem checked_before;
    if (comparison->literal && left->kind != OPERAND_FRAME_AGE)
        parse_literal(first.type, comparison->literal, &second, &storage, &checked_before);
    enum outcome outcome = type_info(first.type)->kind != KIND_BYTES
                               ? order(first.number, second.number, comparison->tolerance)
                           : value_equal(first.type, &first.value, &second.value) ? OUTCOME_EQUAL
                                                                                  : OUTCOME_LESS;
    strbuf_free(&storage);
    return comparison->outcomes & outcome;
}

/* The least time in which a shaft can get to a point `gap` turns away; NEVER if it cannot go that way. */
static nanos time_to_cover(double gap, const struct speed_bounds *bounds)
{
    /* This near to the point, rounding decides on which side the shaft is. */
    const double near = SHAFT_RESOLUTION / 1000;
    double speed = fmax(gap < near ? -bounds->slowest : 0, gap > -near ? bounds->fastest : 0);
    double distance = fmax(fabs(gap), near) - bounds->jitter;
    if (distance <= 0)
        return 0;
    double time = speed > 0 ? ceil(distance / speed * SECOND) : INFINITY;
    return time < (double)LONGEST_TIME ? (nanos)time : NEVER;
}

static turns position_at(void *shaft, nanos time)
{
    return shaft_position(shaft, time);
}

/* The outcome changes only at the two edges of the band in which the position equals the target. */
static nanos next_crossing(const struct operand *left, const struct term_comparison *comparison, nanos now)
{
    struct shaft *shaft = rig_shaft_kinematics(left->shaft);
    struct speed_bounds bounds = shaft_speed_bounds(shaft, now, 0);
    double gap = real_to_double(real_sub(comparison->target, shaft_position(shaft, now)));
    double margin = shaft_margin(left, comparison, now);
    nanos time = earlier(time_to_cover(gap - margin, &bounds), time_to_cover(gap + margin, &bounds));
    bool is_steady = bounds.slowest == bounds.fastest && bounds.jitter == 0;
    nanos least = is_steady ? 1 : CONDITION_POLL_TIME / 10;
    nanos next = earlier(after(now, later(time, least)), bounds.until);
    if (time >= least || is_steady)
        return next;
    /* While the speed changes its bounds are wide, so the exact time within the last step is searched for. */
    struct band band = band_around(comparison->target, real_of(margin));
    return crossing_find((struct curve){position_at, shaft}, &band, now, next);
}

static nanos next_speed_change(const struct operand *left, const struct term_comparison *comparison,
                               nanos now)
{
    struct speed_bounds bounds = shaft_speed_bounds(rig_shaft_kinematics(left->shaft), now, 0);
    double target = real_to_double(comparison->target);
    double margin = shaft_margin(left, comparison, now);
    for (int side = -1; side <= 1; side += 2) {
        double edge = target + side * margin;
        if (bounds.slowest < bounds.fastest && bounds.slowest <= edge && edge <= bounds.fastest)
            return earlier(after(now, CONDITION_POLL_TIME), bounds.until);
    }
    return bounds.until;
}

/* The outcome changes where the age enters and leaves the band in which it equals the target. */
static nanos next_age_change(const struct operand *left, const struct term_comparison *comparison,
                             const struct moment *moment)
{
    struct seen_frame seen = sample_frame(left, moment);
    nanos target = after(seen.time, real_round(comparison->target));
    nanos tolerance = real_round(comparison->tolerance);
    nanos edge = target - tolerance > moment->now ? target - tolerance : after(target, tolerance + 1);
    return seen.serial && edge > moment->now ? edge : NEVER;
}

nanos comparison_next_change(const struct operand *left, const struct term_comparison *comparison,
                             const struct moment *moment)
{
    nanos now = moment->now;
    if (comparison->literal && left->kind == OPERAND_FRAME_AGE)
        return next_age_change(left, comparison, moment);
    if (comparison->literal && left->kind == OPERAND_POSITION)
        return next_crossing(left, comparison, now);
    if (comparison->literal && left->kind == OPERAND_SPEED)
        return next_speed_change(left, comparison, now);
    nanos change = sample_next_change(left, now);
    if (!comparison->literal)
        change = earlier(change, sample_next_change(&comparison->other, now));
    return later(change, after(now, CONDITION_POLL_TIME));
}
