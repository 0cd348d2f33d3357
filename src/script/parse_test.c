/* The words after `test`: a title, and perhaps the values that make a test each. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "base/text.h"
#include "rig/fault.h"
#include "script/command.h"
#include "script/range.h"

void test_loops_free(struct test_loop *loops, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        texts_free(loops[i].values, loops[i].value_count);
        free(loops[i].variable);
    }
    free(loops);
}

static bool all_have_fault(const struct node_list *nodes, const char *name)
{
    struct problem ignored;
    for (size_t i = 0, number; i < nodes->count; i++)
        if (!device_find_fault(nodes->items[i], name, &number, &ignored))
            return false;
    return true;
}

/* With several nodes, it lists the faults that all of them have. */
static bool take_faults(struct command *command, struct test_loop *loop, bool takes_all)
{
    struct parser *parser = &command->parser;
    struct node_list *nodes = &command->node.nodes;
    nodes->count = 0;
    if (!words_require(&parser->words, "node") || !parser_take_nodes(parser, nodes))
        return false;
    for (size_t i = 0; i < device_fault_count(nodes->items[0]); i++) {
        struct fault_info fault = device_fault_info(nodes->items[0], i);
        if ((takes_all || !fault.is_extra) && all_have_fault(nodes, fault.name))
            *ARRAY_APPEND(loop->values, loop->value_count) =
                fault.example ? xasprintf("%s %s", fault.name, fault.example) : xstrdup(fault.name);
    }
    return true;
}

static bool except_comes_next(const struct words *words)
{
    return words_next_is(words, "except") && !words->is_quoted[words->next];
}

/* The word "for" may also be a value, unless a name and "in" follow it. */
static bool loop_comes_next(const struct words *words)
{
    return words_next_is(words, "for") && !words->is_quoted[words->next] &&
           strcasecmp(words_peek_at(words, 2), "in") == 0;
}

static bool add_range(const struct test_words *test, struct test_loop *loop, const char *word,
                      struct problem *problem)
{
    struct value_range range;
    if (!range_parse(word, &range, problem))
        return false;
    if (range.count + loop->value_count > TESTS_MAX / test->combinations)
        return problem_set(problem,
                           "the range %.80s has %llu values, which makes too many tests: the limit is %d",
                           word, (unsigned long long)range.count, TESTS_MAX);
    for (uint64_t i = 0; i < range.count; i++) {
        struct strbuf value = {0};
        range_format(&range, i, &value);
        *ARRAY_APPEND(loop->values, loop->value_count) = xstrdup(value.data);
        strbuf_free(&value);
    }
    return true;
}

static bool take_values(struct command *command, struct test_loop *loop)
{
    struct words *words = &command->parser.words;
    size_t start = words->next;
    bool takes_all = words_accept(words, "all");
    if (words_accept(words, "faults") && words_accept(words, "of"))
        return take_faults(command, loop, takes_all);
    words->next = start;
    while (words_peek(words) && !except_comes_next(words) && !loop_comes_next(words)) {
        bool is_range = !words->is_quoted[words->next] && range_is_meant(words_peek(words));
        const char *word = words_take(words, "");
        if (!is_range && strcmp(word, "..") == 0 && !words->is_quoted[words->next - 1] && loop->value_count &&
            isdigit((unsigned char)*words_peek_at(words, 0)) && !words->is_quoted[words->next])
            return problem_set(words->problem, "write a range without blanks, as in 1..4");
        if (!is_range)
            *ARRAY_APPEND(loop->values, loop->value_count) = xstrdup(word);
        else if (!add_range(&command->test, loop, word, words->problem))
            return false;
    }
    return true;
}

/* A name matches a value's whole text or its first word, so that `except jump` leaves out "jump 5deg". */
static bool is_called(const char *value, const char *name)
{
    size_t length = strlen(name);
    return strncasecmp(value, name, length) == 0 && (!value[length] || value[length] == ' ');
}

static bool refuse_exception(const struct test_loop *test, const char *name, struct problem *problem)
{
    struct spelling spelling = {.word = name};
    char **first_words = xcalloc(test->value_count, sizeof *first_words);
    for (size_t i = 0; i < test->value_count; i++)
        spelling_offer(&spelling, first_words[i] = xmemdup(test->values[i], strcspn(test->values[i], " ")));
    if (spelling.nearest)
        problem_set(problem, "there is no \"%.80s\" to leave out; did you mean \"%s\"?", name,
                    spelling.nearest);
    else
        problem_set(problem, "there is no \"%.80s\" to leave out; remove it", name);
    texts_free(first_words, test->value_count);
    return false;
}

static bool leave_out(struct test_loop *test, const char *name, struct problem *problem)
{
    size_t kept = 0;
    for (size_t i = 0; i < test->value_count; i++) {
        if (is_called(test->values[i], name))
            free(test->values[i]);
        else
            test->values[kept++] = test->values[i];
    }
    bool was_there = kept < test->value_count;
    test->value_count = kept;
    return was_there || refuse_exception(test, name, problem);
}

static bool check_variable(const char *name, struct problem *problem)
{
    bool good = isalpha((unsigned char)*name);
    for (const char *letter = name; good && *letter; letter++)
        good = isalnum((unsigned char)*letter) || *letter == '_';
    return good ||
           problem_set(problem, "\"%.80s\" cannot stand after \"for\"; write a name such as f, with no $",
                       name);
}

static bool take_exceptions(struct words *words, struct test_loop *loop)
{
    for (bool more = words_accept(words, "except"); more;
         more = words_peek(words) && !loop_comes_next(words)) {
        const char *name = words_take(words, "what to leave out");
        if (!name || !leave_out(loop, name, words->problem))
            return false;
    }
    return true;
}

/* Takes what follows one `for`. */
static bool take_loop(struct command *command)
{
    struct words *words = &command->parser.words;
    struct test_words *test = &command->test;
    const char *name = words_take(words, "a name, as in \"for f in mute freeze\"");
    if (!name || !check_variable(name, words->problem))
        return false;
    for (size_t i = 0; i < test->loop_count; i++)
        if (strcasecmp(test->loops[i].variable + 1, name) == 0)
            return problem_set(words->problem, "there is a \"for %.80s\" already; choose another name", name);
    struct test_loop *loop = ARRAY_APPEND(test->loops, test->loop_count);
    loop->variable = xasprintf("$%s", name);
    if (!words_require(words, "in") || !take_values(command, loop) || !take_exceptions(words, loop))
        return false;
    if (!loop->value_count)
        return problem_set(words->problem,
                           "this makes no test; list a word for each, as in \"for f in mute freeze\"");
    if (loop->value_count > TESTS_MAX / test->combinations)
        return problem_set(words->problem, "too many tests: the limit is %d", TESTS_MAX);
    test->combinations *= loop->value_count;
    return true;
}

bool command_parse_test(struct command *command)
{
    struct words *words = &command->parser.words;
    struct test_words *test = &command->test;
    if (!(test->title = words_take(words, "a title, such as \"stops on a fault\"")))
        return false;
    if (!*test->title)
        return problem_set(words->problem, "the title is empty; say what the test shows");
    bool has_stray_word = words_peek(words) && !words_next_is(words, "for");
    if (has_stray_word && (!words_refuse_foreign(words, words_peek(words)) ||
                           (!words->is_quoted[words->next - 1] && !words_refuse_foreign(words, test->title))))
        return false;
    if (has_stray_word)
        return problem_set(
            words->problem,
            "unexpected \"%.80s\"; only \"for\" can follow a title, so put the title in quotes",
            words_peek(words));
    test->combinations = 1;
    while (words_accept(words, "for"))
        if (!take_loop(command))
            return false;
    return words_end(words, (const char *const[]){"except", NULL});
}
