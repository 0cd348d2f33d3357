#include "script/terminal_words.h"

#include "base/number.h"
#include "script/rule.h"

bool terminal_parse(struct parser *parser, const struct node_list *nodes, struct terminal *terminal)
{
    struct words *words = &parser->words;
    const char *word = words_take(words, "");
    words_cut(words);
    const char *channel = words_peek(words) ? words_take(words, "") : NULL;
    for (size_t i = 0; i < nodes->count; i++)
        if (!device_find_terminal(nodes->items[i], word, terminal, words->problem) ||
            !device_find_channel(nodes->items[i], channel, terminal, words->problem))
            return false;
    return true;
}

void terminal_explain(const struct device *device, nanos now, struct terminal terminal, struct strbuf *out)
{
    const struct class_terminal *kind = terminal.kind;
    bool is_set = device_read_terminal(device, now, terminal);
    strbuf_addf(out, "node %s %s ", device_name(device), kind->word);
    if (kind->is_input || !kind->names) {
        terminal_format_channel(terminal, out);
        strbuf_addf(out, " is %d", is_set);
        return;
    }
    /* The channels are states, so the message can name the present one. */
    strbuf_add(out, "is ");
    for (unsigned state = 0; !is_set && kind->names[state]; state++)
        if (device_read_terminal(device, now, (struct terminal){kind, state}))
            strbuf_addf(out, "%s, ", kind->names[state]);
    strbuf_addf(out, "%s%s", is_set ? "" : "not ", kind->names[terminal.channel]);
}

static bool parse_digital(struct command *command, bool has_equals_sign)
{
    static const char *const levels[] = {"off", "on", NULL};
    struct wiring_words *wiring = &command->node.wiring;
    struct words *words = &command->parser.words;
    bool is_last = words->next + 1 == words->count;
    if (is_last && (words_accept(words, "on") || words_accept(words, "1"))) {
        wiring->constant = 1;
        return true;
    }
    if (is_last && (words_accept(words, "off") || words_accept(words, "0")))
        return true;
    if (has_equals_sign) {
        wiring->source = WIRING_CONDITION;
        return condition_parse(&command->parser, &command->condition);
    }
    return words_choose(words, "word", levels) >= 0 ||
           problem_set(words->problem,
                       "write on, off, or = and a condition, as in \"input 1 = shaft main position >= 2m\"");
}

static bool parse_worth(struct command *command)
{
    struct real *worth = &command->node.wiring.worth;
    struct words *words = &command->parser.words;
    const struct operand *value = &command->value;
    *worth = real_of(1);
    if (type_info(operand_type(value, 0))->kind == KIND_BYTES)
        return problem_set(words->problem, "an input takes a number, and this value is text");
    if (operand_is_of_shaft(value)) {
        if (!words_peek(words))
            return problem_set(words->problem,
                               "something is missing at the end: what one count is worth, such as %s",
                               value->kind == OPERAND_SPEED ? "0.1rpm" : "0.1mm");
        enum dimension dimension = value->kind == OPERAND_SPEED ? DIMENSION_SPEED : DIMENSION_DISTANCE;
        if (!parser_take_turns(&command->parser, value->shaft, dimension, worth, NULL))
            return false;
    } else if (words_peek(words)) {
        const char *word = words_take(words, "");
        const char *rest = number_scan_decimal(word, worth);
        if (!rest || *rest)
            return problem_set(words->problem,
                               "\"%.80s\" is not a number; write what one count is worth, such as 0.5", word);
    }
    return !real_is_zero(*worth) || problem_set(words->problem, "one count cannot be worth 0");
}

static bool parse_analog(struct command *command)
{
    struct wiring_words *wiring = &command->node.wiring;
    struct words *words = &command->parser.words;
    struct integer number;
    if (!words_peek(words))
        return words_take(words, "a number, or a value such as shaft main position 0.1mm");
    if (operand_comes_next(&command->parser)) {
        wiring->source = WIRING_VALUE;
        return operand_parse(&command->parser, &command->value) &&
               operand_check_single(&command->value, "here", words->problem) && parse_worth(command);
    }
    const char *word = words_take(words, "");
    if (!number_parse_integer(word, &number, words->problem) || number.magnitude > UINT32_MAX)
        return problem_set(
            words->problem,
            "\"%.80s\" is not a level; write a whole number of counts, or a value such as shaft "
            "main position 0.1mm",
            word);
    wiring->constant = number.negative ? -(int64_t)number.magnitude : (int64_t)number.magnitude;
    return true;
}

bool wiring_parse(struct command *command)
{
    struct node_words *node = &command->node;
    struct words *words = &command->parser.words;
    command->verb = VERB_WIRE;
    if (!terminal_parse(&command->parser, &node->nodes, &node->wiring.terminal))
        return false;
    const struct class_terminal *kind = node->wiring.terminal.kind;
    if (!kind->is_input)
        return problem_set(words->problem,
                           "\"%s\" can only be read, as after \"expect\" or \"print\"; the master sets it",
                           kind->word);
    if (node->nodes.count > 1)
        return problem_set(words->problem, "an input belongs to one node; write a line for each");
    words_cut(words);
    bool has_equals_sign = words_accept(words, "=");
    return (kind->is_boolean ? parse_digital(command, has_equals_sign) : parse_analog(command)) &&
           words_end(words, NULL);
}

static void set_input(const struct rule *rule, nanos now, int64_t value)
{
    const struct node_words *node = &rule_command(rule)->node;
    device_set_input(node->nodes.items[0], now, node->wiring.terminal, value);
}

static void on_level(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    const struct wiring_words *wiring = &rule_command(rule)->node.wiring;
    set_input(rule, now, wiring->source == WIRING_CONDITION ? reading->holds : wiring->constant);
}

/* A value that is missing, such as a field of a frame that has not come, counts as 0. */
static void on_value(struct rule *rule, const struct rule_reading *reading, nanos now)
{
    const double most = 0x1p40; /* beyond the range of any input */
    struct real counts = real_div(reading->value, rule_command(rule)->node.wiring.worth);
    if (!(fabs(real_to_double(counts)) < most))
        counts = real_of(copysign(most, real_to_double(reading->value) *
                                            real_to_double(rule_command(rule)->node.wiring.worth)));
    set_input(rule, now, real_round(counts));
}

static void on_release(struct rule *rule, nanos now)
{
    set_input(rule, now, 0);
}

/* A constant is a rule too, so that it replaces a wire and ends with its test. */
bool wiring_act(const struct command *command, nanos now, struct problem *problem)
{
    static const struct rule_type level = {.changed = on_level, .release = on_release};
    static const struct rule_type value = {.changed = on_value, .release = on_release, .watches_value = true};
    const struct wiring_words *wiring = &command->node.wiring;
    struct strbuf key = {0};
    strbuf_addf(&key, "node %s %s ", device_name(command->node.nodes.items[0]), wiring->terminal.kind->word);
    terminal_format_channel(wiring->terminal, &key);
    bool good = rule_start(command, wiring->source == WIRING_VALUE ? &value : &level, key.data, now, problem);
    strbuf_free(&key);
    return good;
}
