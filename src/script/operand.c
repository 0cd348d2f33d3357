#include "script/operand.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/number.h"
#include "base/spelling.h"
#include "rig/bus.h"
#include "script/terminal_words.h"

void operand_clear(struct operand *operand)
{
    free(operand->nodes.items);
    *operand = (struct operand){0};
}

bool operand_is_of_shaft(const struct operand *operand)
{
    return operand->kind == OPERAND_POSITION || operand->kind == OPERAND_SPEED;
}

bool operand_is_of_frame(const struct operand *operand)
{
    enum operand_kind kind = operand->kind;
    return kind == OPERAND_FIELD || kind == OPERAND_FRAME_AGE || kind == OPERAND_FRAME_COUNT;
}

size_t operand_count(const struct operand *operand)
{
    return operand->nodes.count ? operand->nodes.count : 1;
}

enum data_type operand_type(const struct operand *operand, size_t place)
{
    if (operand_is_of_shaft(operand))
        return TYPE_REAL64;
    if (operand->kind == OPERAND_TERMINAL && !operand->field.has_mask)
        return TYPE_I64;
    if (operand->kind == OPERAND_OBJECT && !operand->field.has_mask)
        return parser_entry(operand->nodes.items[place], operand->address)->type;
    return operand->kind == OPERAND_FIELD ? frame_field_type(&operand->field) : TYPE_U64;
}

bool operand_check_single(const struct operand *operand, const char *where, struct problem *problem)
{
    return operand->nodes.count <= 1 ||
           problem_set(problem, "a value of several nodes cannot stand %s; name one node", where);
}

static bool parse_masks(struct parser *parser, struct operand *operand)
{
    struct words *words = &parser->words;
    for (words_cut(words); words_accept(words, "&"); words_cut(words)) {
        for (size_t i = 0; i < operand_count(operand); i++)
            if (!type_is_integer(operand_type(operand, i)) || operand->kind == OPERAND_FRAME_AGE)
                return problem_set(words->problem, "only a whole number has bits to mask; remove the &");
        uint64_t mask;
        words_cut(words);
        if (!words_take_unsigned(words, "a mask, such as 0x01", 0, UINT64_MAX, &mask))
            return false;
        operand->field.mask = operand->field.has_mask ? operand->field.mask & mask : mask;
        operand->field.has_mask = operand->is_masked_here = true;
    }
    return true;
}

bool operand_parse_of_nodes(struct parser *parser, struct operand *operand)
{
    struct words *words = &parser->words;
    words_cut(words);
    struct spelling spelling = {.word = words_peek(words)};
    if (terminal_is_word(spelling.word)) {
        operand->kind = OPERAND_TERMINAL;
        return terminal_parse(parser, &operand->nodes, &operand->terminal) && parse_masks(parser, operand);
    }
    operand->kind = words_accept(words, "refusals")  ? OPERAND_REFUSALS
                    : words_accept(words, "unsaved") ? OPERAND_UNSAVED
                                                     : OPERAND_OBJECT;
    if (operand->kind != OPERAND_OBJECT ||
        parser_take_object(parser, &operand->nodes, USE_READ, &operand->address))
        return parse_masks(parser, operand);
    if (spelling.word &&
        (strcasecmp(spelling.word, "operational") == 0 || strcasecmp(spelling.word, "stopped") == 0 ||
         strcasecmp(spelling.word, "pre-operational") == 0))
        return problem_set(words->problem, "something is missing before \"%s\": the word state",
                           spelling.word);
    static const char *const others[] = {"refusals", "unsaved", "state",         "input",
                                         "output",   "analog",  "analog-output", "drive"};
    for (size_t i = 0; spelling.word && i < COUNT_OF(others); i++)
        spelling_offer(&spelling, others[i]);
    if (spelling.nearest && !spelling.distance)
        return problem_set(words->problem,
                           "a state is not a value; write a condition, as in \"node 1 state operational\"");
    return spelling.nearest && problem_set(words->problem, "unknown word \"%.80s\"; did you mean \"%s\"?",
                                           spelling.word, spelling.nearest);
}

bool operand_parse_of_shaft(struct parser *parser, struct operand *operand)
{
    static const char *const properties[] = {"position", "speed", NULL};
    words_cut(&parser->words);
    int choice = words_choose(&parser->words, "word", properties);
    operand->kind = choice ? OPERAND_SPEED : OPERAND_POSITION;
    return choice >= 0 && parse_masks(parser, operand);
}

static bool has_type(const char *word, const char *name)
{
    return ascii_starts(word, name) && word[strlen(name)] == '@';
}

/* The types of IEC 61131-3 are not taken, since INT has another size in other languages. */
static bool refuse_field(const char *word, struct problem *problem)
{
    static const struct {
        const char *name;
        enum data_type type;
    } iec_types[] = {{"SINT", TYPE_I8},     {"USINT", TYPE_U8},    {"BYTE", TYPE_U8},   {"INT", TYPE_I16},
                     {"UINT", TYPE_U16},    {"WORD", TYPE_U16},    {"DINT", TYPE_I32},  {"UDINT", TYPE_U32},
                     {"DWORD", TYPE_U32},   {"LINT", TYPE_I64},    {"ULINT", TYPE_U64}, {"LWORD", TYPE_U64},
                     {"REAL", TYPE_REAL32}, {"LREAL", TYPE_REAL64}};
    for (size_t i = 0; i < COUNT_OF(iec_types); i++)
        if (has_type(word, iec_types[i].name))
            return problem_set(problem, "a PLC's %s is called %s here; write %s%.20s", iec_types[i].name,
                               type_info(iec_types[i].type)->name, type_info(iec_types[i].type)->name,
                               strchr(word, '@'));
    return problem_set(problem, "\"%.80s\" is not a type and a byte; write one such as i16@0, u32@4 or %s@0",
                       word, type_info(TYPE_REAL32)->name);
}

/* `word` is such as i16@0. */
static bool parse_field(const char *word, struct frame_field *field, struct problem *problem)
{
    const char *at = strchr(word, '@');
    if (at && (strchr(at, '.') || has_type(word, "bool") || has_type(word, "bit")))
        return problem_set(
            problem, "\"%.80s\" is not a field; for one bit write a mask, as in u8@0 & 0x04 for bit 2", word);
    for (enum data_type type = TYPE_I8; at && type < TYPE_LIMIT; type++) {
        const struct type_info *info = type_info(type);
        if (!info || info->kind == KIND_BYTES || !has_type(word, info->name))
            continue;
        uint64_t offset;
        if (!number_parse_unsigned(at + 1, 0, FRAME_BYTES - info->size, &offset, problem))
            return problem_set(problem, "in a frame of 8 bytes, %s can begin at byte 0 to %d", info->name,
                               FRAME_BYTES - info->size);
        field->offset = (uint8_t)offset;
        field->type = type;
        return true;
    }
    return refuse_field(word, problem);
}

bool operand_parse_of_frame(struct parser *parser, struct operand *operand)
{
    struct words *words = &parser->words;
    const char *id = words_take(words, "a frame id in hexadecimal, such as 205");
    if (id && strchr(id, '#') && strncmp(id, "16#", 3) != 0)
        return problem_set(words->problem,
                           "\"%.80s\" is a whole frame, not a value; write an id and a field, as in "
                           "\"frame 205 u8@0\"",
                           id);
    if (!id || !(id = parser_strip_bus(parser, id, &operand->bus)) ||
        !parser_frame_id(parser, id, &operand->field.frame_id))
        return false;
    words_cut(words);
    operand->kind = words_accept(words, "age")     ? OPERAND_FRAME_AGE
                    : words_accept(words, "count") ? OPERAND_FRAME_COUNT
                                                   : OPERAND_FIELD;
    if (operand->kind != OPERAND_FIELD)
        return true;
    const char *field = words_take(words, "a type and its first byte, such as i16@0");
    return field && parse_field(field, &operand->field, words->problem) && parse_masks(parser, operand);
}

bool operand_parse_definition(struct rig *rig, const struct named_signal *signal, struct operand *operand,
                              struct problem *problem)
{
    if (signal->is_condition)
        return problem_set(problem, "\"%s\" is a condition, not a value; write \"%s\" or \"not %s\" alone",
                           signal->name, signal->name, signal->name);
    struct parser parser; /* too large to zero for each use of a signal */
    parser.rig = rig;
    parser.new_signals = NULL;
    return (words_split(&parser.words, signal->definition, problem) && operand_parse(&parser, operand)) ||
           problem_set(problem, "the signal %s no longer fits the rig: %s", signal->name, problem->text);
}

static bool parse_signal(struct parser *parser, const struct named_signal *signal, struct operand *operand)
{
    if (!operand_parse_definition(parser->rig, signal, operand, parser->words.problem))
        return false;
    operand->signal = words_take(&parser->words, "");
    operand->is_masked_here = false;
    operand->timeout = signal->timeout;
    return parse_masks(parser, operand);
}

static void offer_signals(struct spelling *spelling, const struct signal_table *table)
{
    for (size_t i = 0; table && i < table->count; i++)
        spelling_offer(spelling, table->signals[i]->name);
}

static bool refuse_unknown(struct parser *parser)
{
    struct spelling spelling = {.word = words_take(&parser->words, "a value, such as node 1 6004:0")};
    if (!spelling.word)
        return false;
    if (!words_refuse_foreign(&parser->words, spelling.word))
        return false;
    offer_signals(&spelling, parser->new_signals);
    offer_signals(&spelling, rig_signals(parser->rig));
    spelling_offer(&spelling, "node");
    spelling_offer(&spelling, "shaft");
    spelling_offer(&spelling, "frame");
    if (spelling.nearest)
        return problem_set(parser->words.problem, "unknown value \"%.80s\"; did you mean \"%s\"?",
                           spelling.word, spelling.nearest);
    return problem_set(
        parser->words.problem,
        "unknown value \"%.80s\"; write node, shaft or frame, or a name that a \"signal\" line has "
        "given before",
        spelling.word);
}

/* A signal may be named bus too, and `print` may have that word in its text. */
static bool violations_come_next(const struct words *words)
{
    return words_next_is(words, "bus") && ascii_starts(words_peek_at(words, 2), "violations");
}

static bool parse_of_bus(struct parser *parser, struct operand *operand)
{
    struct words *words = &parser->words;
    operand->kind = OPERAND_VIOLATIONS;
    if (!(operand->bus = parser_take_bus(parser)))
        return false;
    words_cut(words);
    if (!words_require(words, "violations"))
        return false;
    words_cut(words);
    struct spelling spelling = {.word = words_peek(words)};
    for (enum master_rule rule = RULE_ANY + 1; spelling.word && rule < RULE_END; rule++) {
        if (words_accept(words, master_rule_info(rule)->name)) {
            operand->rule = rule;
            return parse_masks(parser, operand);
        }
        spelling_offer(&spelling, master_rule_info(rule)->name);
    }
    if (spelling.word && spelling.nearest && strchr(spelling.word, '-'))
        return problem_set(words->problem, "unknown rule \"%.80s\"; did you mean \"%s\"?", spelling.word,
                           spelling.nearest);
    return parse_masks(parser, operand);
}

bool operand_comes_next(const struct parser *parser)
{
    const struct words *words = &parser->words;
    return words_peek(words) && !words->is_quoted[words->next] &&
           (words_next_is(words, "node") || words_next_is(words, "shaft") || words_next_is(words, "frame") ||
            violations_come_next(words) || parser_find_signal(parser, words_peek(words)));
}

bool operand_parse(struct parser *parser, struct operand *operand)
{
    struct words *words = &parser->words;
    words_cut(words);
    if (words_accept(words, "node"))
        return parser_take_nodes(parser, &operand->nodes) && operand_parse_of_nodes(parser, operand);
    if (words_accept(words, "shaft"))
        return (operand->shaft = parser_take_shaft(parser)) && operand_parse_of_shaft(parser, operand);
    if (words_accept(words, "frame"))
        return operand_parse_of_frame(parser, operand);
    if ((violations_come_next(words) || !parser_find_signal(parser, "bus")) && words_accept(words, "bus"))
        return parse_of_bus(parser, operand);
    const struct named_signal *signal =
        words_peek(words) ? parser_find_signal(parser, words_peek(words)) : NULL;
    return signal ? parse_signal(parser, signal, operand) : refuse_unknown(parser);
}

static void add_mask(const struct operand *operand, struct strbuf *out)
{
    if (operand->field.has_mask)
        strbuf_addf(out, " & 0x%02" PRIX64, operand->field.mask);
}

static void spell_violations(const struct operand *operand, struct strbuf *out)
{
    strbuf_addf(out, "bus %s violations", bus_name(operand->bus));
    if (operand->rule)
        strbuf_addf(out, " %s", master_rule_info(operand->rule)->name);
}

void operand_spell_out(const struct operand *operand, size_t place, struct strbuf *out)
{
    if (operand_is_of_frame(operand)) {
        strbuf_addf(out, "frame %s%s", operand->bus ? bus_name(operand->bus) : "", operand->bus ? "/" : "");
        frame_field_format_id(operand->field.frame_id, out);
        if (operand->kind == OPERAND_FIELD)
            strbuf_addf(out, " %s@%u", type_info(operand->field.type)->name, operand->field.offset);
        else
            strbuf_add(out, operand->kind == OPERAND_FRAME_AGE ? " age" : " count");
    } else if (operand->kind == OPERAND_VIOLATIONS) {
        spell_violations(operand, out);
    } else if (operand_is_of_shaft(operand)) {
        strbuf_addf(out, "shaft %s %s", rig_shaft_name(operand->shaft),
                    operand->kind == OPERAND_SPEED ? "speed" : "position");
    } else if (operand->kind == OPERAND_TERMINAL) {
        strbuf_addf(out, "node %s %s ", device_name(operand->nodes.items[place]),
                    operand->terminal.kind->word);
        terminal_format_channel(operand->terminal, out);
    } else {
        strbuf_addf(out, "node %s ", device_name(operand->nodes.items[place]));
        if (operand->kind == OPERAND_OBJECT)
            strbuf_addf(out, "%04X:%X", operand->address.index, operand->address.sub);
        else
            strbuf_add(out, operand->kind == OPERAND_REFUSALS ? "refusals" : "unsaved");
    }
    add_mask(operand, out);
}

void operand_name(const struct operand *operand, size_t place, struct strbuf *out)
{
    if (!operand->signal) {
        operand_spell_out(operand, place, out);
        return;
    }
    strbuf_add(out, operand->signal);
    if (operand->is_masked_here)
        add_mask(operand, out);
}
