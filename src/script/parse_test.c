/* The words after `test`: a title, and perhaps the values that make a test each. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/spelling.h"
#include "rig/fault.h"
#include "script/command.h"

static bool all_have_fault(const struct node_list *nodes, const char *name)
{
    struct problem ignored;
    for (size_t i = 0, number; i < nodes->count; i++)
        if (!device_find_fault(nodes->items[i], name, &number, &ignored))
            return false;
    return true;
}

/* Of several nodes, it takes the faults that they all have. */
static bool take_faults(struct command *command)
{
    struct parser *parser = &command->parser;
    struct node_list *nodes = &command->node.nodes;
    if (!words_require(&parser->words, "node") || !parser_take_nodes(parser, nodes))
        return false;
    for (size_t i = 0; i < device_fault_count(nodes->items[0]); i++) {
        struct fault_info fault = device_fault_info(nodes->items[0], i);
        if (all_have_fault(nodes, fault.name))
            *ARRAY_APPEND(command->test.values, command->test.value_count) =
                fault.example ? xasprintf("%s %s", fault.name, fault.example) : xstrdup(fault.name);
    }
    return true;
}

static bool except_comes_next(const struct words *words)
{
    return words_next_is(words, "except") && !words->is_quoted[words->next];
}

static bool take_values(struct command *command)
{
    struct words *words = &command->parser.words;
    if (words_accept(words, "faults")) {
        if (words_accept(words, "of"))
            return take_faults(command);
        words->next--;
    }
    while (words_peek(words) && !except_comes_next(words))
        *ARRAY_APPEND(command->test.values, command->test.value_count) = xstrdup(words_take(words, ""));
    return true;
}

/* A value goes by its whole text or by its first word, so that `except jump` leaves out "jump 5deg". */
static bool is_called(const char *value, const char *name)
{
    size_t length = strlen(name);
    return strncasecmp(value, name, length) == 0 && (!value[length] || value[length] == ' ');
}

static bool refuse_exception(const struct test_words *test, const char *name, struct problem *problem)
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
    for (size_t i = 0; i < test->value_count; i++)
        free(first_words[i]);
    free(first_words);
    return false;
}

static bool leave_out(struct test_words *test, const char *name, struct problem *problem)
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
    if (!words_accept(words, "for"))
        return !words_peek(words) ||
               problem_set(
                   words->problem,
                   "unexpected \"%.80s\"; only \"for\" can follow a title, so put the title in quotes",
                   words_peek(words));
    if (!(test->variable = words_take(words, "a name, as in \"for f in mute freeze\"")) ||
        !check_variable(test->variable, words->problem) || !words_require(words, "in") ||
        !take_values(command))
        return false;
    for (bool more = words_accept(words, "except"); more; more = words_peek(words)) {
        const char *name = words_take(words, "what to leave out");
        if (!name || !leave_out(test, name, words->problem))
            return false;
    }
    if (!test->value_count)
        return problem_set(words->problem,
                           "this makes no test; list a word for each, as in \"for f in mute freeze\"");
    return words_end(words, (const char *const[]){"except", NULL});
}
