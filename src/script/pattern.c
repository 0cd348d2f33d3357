#include "script/pattern.h"

#include <string.h>

#include "base/number.h"
#include "canopen/predefined.h"
#include "canopen/traits.h"

static bool parse_id(const char *text, size_t digits, struct frame_pattern *pattern, struct problem *problem)
{
    uint32_t id = 0;
    uint32_t wild = 0;
    bool good = digits && digits <= 8;
    for (size_t i = 0; good && i < digits; i++) {
        good = text[i] == '.' || hex_digit(text[i]) >= 0;
        id = id << 4 | (text[i] == '.' ? 0 : (uint32_t)hex_digit(text[i]));
        wild = wild << 4 | (text[i] == '.' ? 0xF : 0);
    }
    bool is_extended = digits == 8 || (digits > 3 && id > FRAME_STANDARD_MASK);
    if (!good || id > (is_extended ? FRAME_EXTENDED_MASK : FRAME_STANDARD_MASK))
        return problem_set(problem,
                           "\"%.80s\" does not begin with a frame id; write three hexadecimal digits up to "
                           "7FF, or eight for a 29-bit id",
                           text);
    pattern->frame.id = id | (is_extended ? FRAME_EXTENDED : 0);
    pattern->id_mask = ~(wild & FRAME_EXTENDED_MASK);
    return true;
}

/* `rest` follows the R. Without a digit, a pattern takes any length. */
static bool parse_remote(const char *rest, struct frame_pattern *pattern, struct problem *problem)
{
    bool has_length = *rest >= '0' && *rest <= '0' + FRAME_BYTES;
    pattern->frame.id |= FRAME_REMOTE;
    pattern->frame.length = has_length ? (uint8_t)(*rest - '0') : 0;
    pattern->may_be_longer = !has_length;
    return !rest[has_length] ||
           problem_set(problem, "\"%.80s\" is not a remote frame; write one such as 701#R or 701#R1",
                       pattern->text);
}

static bool parse_data(const char *data, bool has_wildcards, struct frame_pattern *pattern,
                       struct problem *problem)
{
    size_t digits = 0;
    for (; *data == '.' || hex_digit(*data) >= 0; data++) {
        if (*data == '.' && !has_wildcards && digits % 2 == 0)
            continue;
        if (*data == '.' && !has_wildcards)
            break;
        if (digits / 2 == FRAME_BYTES)
            return problem_set(problem, "\"%.80s\" is too long: a frame has at most %d bytes", pattern->text,
                               FRAME_BYTES);
        unsigned shift = digits % 2 ? 0 : 4;
        if (*data != '.') {
            pattern->frame.data[digits / 2] |= (uint8_t)(hex_digit(*data) << shift);
            pattern->data_mask[digits / 2] |= (uint8_t)(0xF << shift);
        }
        digits++;
    }
    pattern->frame.length = (uint8_t)((digits + 1) / 2);
    pattern->may_be_longer = has_wildcards && *data == '*';
    if (pattern->may_be_longer && !digits)
        pattern->id_mask &= ~FRAME_REMOTE;
    if (data[pattern->may_be_longer] || (digits % 2 && !pattern->may_be_longer))
        return problem_set(
            problem, "\"%.80s\" is not a frame; write two hexadecimal digits for each byte%s", pattern->text,
            has_wildcards ? ", a dot for any digit and a last * for any rest, as in 601#2B..62*"
                          : ", as in 305#0100");
    return true;
}

static bool parse(struct parser *parser, const char *word, bool has_wildcards, struct frame_pattern *pattern)
{
    struct problem *problem = parser->words.problem;
    *pattern = (struct frame_pattern){.text = word};
    const char *id = parser_strip_bus(parser, word, &pattern->bus);
    if (!id)
        return false;
    const char *hash = strchr(id, '#');
    if (!hash)
        return problem_set(problem, "\"%.80s\" is not a frame; write ID#DATA with no blank, as in 305#0100",
                           word);
    if (!parse_id(id, (size_t)(hash - id), pattern, problem))
        return false;
    return hash[1] == 'R' || hash[1] == 'r' ? parse_remote(hash + 2, pattern, problem)
                                            : parse_data(hash + 1, has_wildcards, pattern, problem);
}

/* The length that CANopen gives the frames with this id, or 0. */
static unsigned standard_length(uint32_t id)
{
    return cob_is_sdo(id) ? FRAME_BYTES : id == COB_NMT ? 2 : 0;
}

bool pattern_parse(struct parser *parser, const char *word, struct frame_pattern *pattern)
{
    if (!parse(parser, word, true, pattern))
        return false;
    unsigned length = pattern->id_mask == UINT32_MAX ? standard_length(pattern->frame.id) : 0;
    if (!pattern->may_be_longer && pattern->frame.length < length)
        problem_set(&parser->warning,
                    "\"%.80s\" fits only a frame of that length, and an %s has %u bytes; end it with *", word,
                    pattern->frame.id ? "SDO frame" : "NMT command", length);
    return true;
}

bool pattern_parse_frame(struct parser *parser, const char *word, struct bus **bus, struct frame *frame)
{
    struct frame_pattern pattern;
    if (!parse(parser, word, false, &pattern))
        return false;
    *bus = pattern.bus;
    *frame = pattern.frame;
    return pattern.id_mask == UINT32_MAX ||
           problem_set(parser->words.problem, "\"%.80s\" has a dot in its id; write each digit", word);
}

bool pattern_lacks_star(const struct frame_pattern *pattern, const struct frame *frame)
{
    struct frame_pattern longer = *pattern;
    longer.may_be_longer = true;
    return !pattern_matches(pattern, pattern->bus, frame) && pattern_matches(&longer, pattern->bus, frame);
}
