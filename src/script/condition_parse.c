/* The grammar of conditions: `not` binds first, then `and`, then `or`. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/number.h"
#include "rig/program_faults.h"
#include "script/condition.h"

struct condition_parser {
    struct parser *parser;
    struct words *words;
    struct condition *condition;
    unsigned parts;
    unsigned depth;
    bool is_negated;
    const char *own_name; /* that the condition is being given, or NULL */
};

void condition_clear(struct condition *condition)
{
    for (size_t i = 0; i < condition->count; i++) {
        operand_clear(&condition->terms[i].subject);
        operand_clear(&condition->terms[i].comparison.other);
    }
    for (size_t i = 0; i < condition->definition_count; i++)
        free(condition->definitions[i]);
    free(condition->definitions);
    free(condition->terms);
    *condition = (struct condition){0};
}

static bool parse_state(struct words *words, struct term *term)
{
    static const char *const names[] = {"operational", "pre-operational", "stopped", "initialising", "off",
                                        NULL};
    static const enum nmt_state states[] = {NMT_OPERATIONAL, NMT_PREOPERATIONAL, NMT_STOPPED,
                                            NMT_INITIALISING, NMT_OFF};
    words_cut(words);
    if (words_peek(words) && strpbrk(words_peek(words), "=<>"))
        return problem_set(words->problem,
                           "a state takes no %.8s; write \"node 1 state operational\", or "
                           "\"not node 1 state operational\"",
                           words_peek(words));
    int choice = words_accept(words, "preoperational") || words_accept(words, "preop") ? 1
                 : words_accept(words, "initializing")                                 ? 3
                                                       : words_choose(words, "state", names);
    term->kind = TERM_STATE;
    term->state = states[choice < 0 ? 0 : choice];
    return choice >= 0;
}

static bool parse_of_shaft(struct parser *parser, struct term *term)
{
    static const char *const properties[] = {"stopped", "position", "speed", "braked",
                                             "crashed", "falling",  NULL};
    const int first_of_plant = 3;
    struct words *words = &parser->words;
    words_cut(words);
    int choice = words_choose(words, "word", properties);
    if (choice <= 0) {
        term->kind = TERM_STOPPED;
        return choice == 0;
    }
    if (choice >= first_of_plant) {
        term->kind = TERM_PLANT;
        return plant_parse_term(parser, term->subject.shaft, (enum plant_state)(choice - first_of_plant),
                                &term->plant);
    }
    words->next--;
    return operand_parse_of_shaft(parser, &term->subject);
}

/* A pattern has a #. So does an id such as 16#205, but a field follows that. */
static bool pattern_comes_next(const struct words *words)
{
    const char *second = words_peek_at(words, 1);
    return words_peek(words) && strchr(words_peek(words), '#') && !strchr(second, '@') &&
           !ascii_starts(second, "age") && !ascii_starts(second, "count");
}

/* Whether the part ends after an id. */
static bool lacks_field(const struct words *words)
{
    if (!words_peek(words) || pattern_comes_next(words))
        return false;
    const char *second = words->next + 1 < words->count ? words->items[words->next + 1] : NULL;
    return !second || strcasecmp(second, "within") == 0 || strcasecmp(second, "for") == 0;
}

/* Parses a whole state, standstill or frame; of a comparison, only the left side. */
static bool parse_subject(struct parser *parser, struct term *term)
{
    struct words *words = &parser->words;
    struct operand *subject = &term->subject;
    if (words_accept(words, "node"))
        return parser_take_nodes(parser, &subject->nodes) &&
               (words_accept(words, "state") ? parse_state(words, term)
                                             : operand_parse_of_nodes(parser, subject));
    if (words_accept(words, "shaft"))
        return (subject->shaft = parser_take_shaft(parser)) && parse_of_shaft(parser, term);
    struct integer number;
    struct problem ignored;
    if (number_parse_integer(words_peek(words), &number, &ignored))
        return problem_set(
            words->problem,
            "a condition cannot begin with the number %.80s; begin with a value, as in \"run == "
            "1\" or \"frame 205 u8@0 == 1\"",
            words_peek(words));
    if (!words_accept(words, "frame"))
        return operand_parse(parser, subject);
    if (lacks_field(words))
        return problem_set(
            words->problem,
            "something is missing after \"%.80s\": #* for any such frame, or a field such as u8@0",
            words_peek(words));
    if (!pattern_comes_next(words))
        return operand_parse_of_frame(parser, subject);
    words_cut(words);
    term->kind = TERM_FRAME;
    return pattern_parse(parser, words_take(words, ""), &term->pattern);
}

static void note_operand(struct condition *condition, const struct operand *operand)
{
    condition->reads_frames |= operand_is_of_frame(operand);
    condition->has_timeouts |= operand->timeout > 0;
    condition->reads_nodes |= operand->nodes.count > 0;
}

/* A signal may be named program too. */
static bool program_comes_next(const struct parser *parser)
{
    const struct words *words = &parser->words;
    const char *second = words_peek_at(words, 1);
    return words_next_is(words, "program") &&
           (!parser_find_signal(parser, "program") || ascii_starts(second, "ended") ||
            ascii_starts(second, "crashed"));
}

static bool parse_of_program(struct condition_parser *state, struct term *term)
{
    static const char *const endings[] = {"ended", "crashed", NULL};
    struct condition *condition = state->condition;
    state->words->next++;
    words_cut(state->words);
    int choice = words_choose(state->words, "word", endings);
    if (choice < 0)
        return false;
    term->kind = choice ? TERM_PROGRAM_CRASHED : TERM_PROGRAM_ENDED;
    condition->awaits_program_end |= !state->is_negated;
    condition->forbids_crash |= state->is_negated && choice;
    return program_mode(state->parser->rig) != PROGRAM_OUTSIDE ||
           problem_set(state->words->problem, "\"program %s\" needs --exec, which starts the program",
                       endings[choice]);
}

static bool parse_part(struct condition_parser *state)
{
    struct condition *condition = state->condition;
    if (++state->parts > CONDITION_PARTS_MAX)
        return problem_set(state->words->problem, "the condition has too many parts: the limit is %d",
                           CONDITION_PARTS_MAX);
    if (!words_peek(state->words))
        return words_take(state->words, "a condition, such as node 1 state operational");
    struct term *term = ARRAY_APPEND(condition->terms, condition->count);
    if (program_comes_next(state->parser))
        return parse_of_program(state, term);
    if (!parse_subject(state->parser, term))
        return false;
    condition->has_states |= term->kind == TERM_STATE;
    condition->has_patterns |= term->kind == TERM_FRAME;
    condition->reads_frames |= term->kind == TERM_FRAME;
    if (term->kind != TERM_COMPARISON)
        return true;
    if (!comparison_parse(state->parser, &term->subject, &term->comparison))
        return false;
    note_operand(condition, &term->subject);
    note_operand(condition, &term->comparison.other);
    return true;
}

/* Each parse function leaves its result as the last term. This joins that term to the term at `first`. */
static void add_operator(struct condition *condition, enum term_kind kind, size_t first)
{
    size_t second = condition->count - 1;
    *ARRAY_APPEND(condition->terms, condition->count) =
        (struct term){.kind = kind, .first = first, .second = second};
}

static bool parse_or(struct condition_parser *state);

/* A named condition stands for its words in brackets. */
static bool parse_named(struct condition_parser *state, const struct named_signal *named)
{
    struct parser *outer = state->parser;
    struct problem *problem = outer->words.problem;
    if (state->own_name && strcasecmp(named->name, state->own_name) == 0)
        return problem_set(problem, "the condition %s would be part of itself; give it another name",
                           named->name);
    outer->words.next++;
    words_cut(&outer->words);
    if (words_peek(&outer->words) && strchr("=<>!", *words_peek(&outer->words)))
        return problem_set(problem,
                           "\"%s\" is a condition, and takes no comparison; write \"%s\" or \"not %s\"",
                           named->name, named->name, named->name);
    struct parser *inner = xreallocarray(NULL, 1, sizeof *inner);
    *ARRAY_APPEND(state->condition->definitions, state->condition->definition_count) = inner;
    inner->rig = outer->rig;
    inner->new_signals = outer->new_signals;
    state->parser = inner;
    state->words = &inner->words;
    bool good = words_split(&inner->words, named->definition, problem) && parse_or(state);
    state->parser = outer;
    state->words = &outer->words;
    return good;
}

static bool parse_not(struct condition_parser *state)
{
    struct words *words = state->words;
    words_cut(words);
    bool is_negated = words_accept(words, "not");
    const struct named_signal *named = is_negated || !words_peek(words) || program_comes_next(state->parser)
                                           ? NULL
                                           : parser_find_signal(state->parser, words_peek(words));
    named = named && named->is_condition ? named : NULL;
    if (!is_negated && !named && !words_accept(words, "("))
        return parse_part(state);
    if (++state->depth > CONDITION_DEPTH_MAX)
        return problem_set(words->problem, "the condition is nested too deep: the limit is %d",
                           CONDITION_DEPTH_MAX);
    state->is_negated ^= is_negated;
    if (is_negated ? !parse_not(state)
        : named    ? !parse_named(state, named)
                   : !parse_or(state) || !words_require(words, ")"))
        return false;
    state->is_negated ^= is_negated;
    state->depth--;
    if (is_negated)
        add_operator(state->condition, TERM_NOT, state->condition->count - 1);
    return true;
}

static bool parse_series(struct condition_parser *state, const char *word, enum term_kind kind,
                         bool (*parse_item)(struct condition_parser *state))
{
    if (!parse_item(state))
        return false;
    for (words_cut(state->words); words_accept(state->words, word); words_cut(state->words)) {
        size_t first = state->condition->count - 1;
        if (!parse_item(state))
            return false;
        add_operator(state->condition, kind, first);
    }
    return true;
}

static bool parse_and(struct condition_parser *state)
{
    return parse_series(state, "and", TERM_AND, parse_not);
}

static bool parse_or(struct condition_parser *state)
{
    return parse_series(state, "or", TERM_OR, parse_and);
}

bool condition_parse(struct parser *parser, struct condition *condition)
{
    return condition_parse_definition(parser, NULL, condition);
}

bool condition_parse_while(struct parser *parser, struct condition *condition)
{
    return condition_parse(parser, condition) &&
           (!condition->has_patterns ||
            problem_set(parser->words.problem,
                        "a frame holds only for an instant, so \"while\" cannot use it; "
                        "compare a field, as in frame 205 u8@0 == 1"));
}

bool condition_parse_definition(struct parser *parser, const char *name, struct condition *condition)
{
    return parse_or(&(struct condition_parser){
        .parser = parser, .words = &parser->words, .condition = condition, .own_name = name});
}
