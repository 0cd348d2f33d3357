#include "formats/memory_file.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <zlib.h>

#include "base/alloc.h"
#include "base/number.h"
#include "formats/text.h"

#define SIGNATURE "encsim-memory"
#define FOLLOWS_ID "+id"

static uint32_t checksum(const char *text, size_t size)
{
    return (uint32_t)crc32_z(0, (const Bytef *)text, size);
}

/* With blanks escaped too, a string is one word. */
static void write_string(const void *bytes, size_t size, struct strbuf *out)
{
    strbuf_add(out, "\"");
    for (const uint8_t *byte = bytes; size--; byte++) {
        if (*byte > ' ' && *byte < 0x7F && *byte != '"' && *byte != '\\')
            strbuf_add_bytes(out, byte, 1);
        else
            strbuf_addf(out, "\\x%02X", *byte);
    }
    strbuf_add(out, "\"");
}

static void write_item(const struct memory_item *item, struct strbuf *out)
{
    if (item->index)
        strbuf_addf(out, "%04X:%02X", item->index, item->sub);
    else
        write_string(item->name, strlen(item->name), out);
    const struct type_info *type = type_info(item->type);
    strbuf_addf(out, " %s ", type->name);

    /* A real goes as its bits, to come back exactly. Communication objects of 32 bits are bit fields. */
    bool is_bit_field = item->type == TYPE_U32 && item->index >> 12 == 1;
    if (type->kind == KIND_BYTES)
        write_string(item->bytes, item->size, out);
    else if (type->kind == KIND_REAL || is_bit_field)
        strbuf_addf(out, "0x%" PRIX64, item->bits);
    else if (type->kind == KIND_SIGNED)
        strbuf_addf(out, "%" PRId64, type_integer(item->type, item->bits));
    else
        strbuf_addf(out, "%" PRIu64, item->bits);
    strbuf_add(out, item->follows_id ? " " FOLLOWS_ID "\n" : "\n");
}

void memory_file_write(const char *device, const struct memory_image *image, struct strbuf *out)
{
    size_t start = out->length;
    strbuf_addf(out, SIGNATURE " %d\ndevice ", MEMORY_FORMAT);
    write_string(device, strlen(device), out);
    strbuf_add(out, "\n");
    for (size_t i = 0; i < image->item_count; i++)
        write_item(&image->items[i], out);
    if (image->history_count) {
        strbuf_add(out, "history");
        for (size_t i = 0; i < image->history_count; i++)
            strbuf_addf(out, " %04X", image->history[i]);
        strbuf_add(out, "\n");
    }
    strbuf_addf(out, "checksum %08" PRIX32 "\n", checksum(out->data + start, out->length - start));
}

/* Cuts the next word off the line; it is empty at the end, and at a comment. */
static char *next_word(char **line)
{
    char *word = *line + strspn(*line, " \t");
    if (*word == '#')
        *word = '\0';
    *line = word + strcspn(word, " \t");
    if (**line)
        *(*line)++ = '\0';
    return word;
}

static bool read_string(const char *word, struct strbuf *out, struct problem *problem)
{
    const char *text = word + (*word == '"');
    for (; text > word && *text && *text != '"'; text++) {
        char byte = *text;
        if (byte == '\\') {
            if (text[1] != 'x' || hex_digit(text[2]) < 0 || hex_digit(text[3]) < 0)
                break;
            byte = (char)(hex_digit(text[2]) * 16 + hex_digit(text[3]));
            text += 3;
        }
        strbuf_add_bytes(out, &byte, 1);
    }
    return (text > word && strcmp(text, "\"") == 0 && out->length <= VALUE_MAX_BYTES) ||
           problem_set(problem, "expected a string in quotes, but found: %.40s", word);
}

static bool read_type(const char *word, enum data_type *type, struct problem *problem)
{
    for (*type = TYPE_BOOLEAN; *type < TYPE_LIMIT; ++*type) {
        if (type_info(*type) && strcasecmp(type_info(*type)->name, word) == 0)
            return true;
    }
    return problem_set(problem, "\"%.40s\" is not a data type", word);
}

static bool read_number(const char *word, struct memory_item *item, struct problem *problem)
{
    struct integer integer;
    if (!number_parse_integer(word, &integer, problem))
        return false;
    uint64_t mask = type_mask(item->type);
    bool is_signed = type_info(item->type)->kind == KIND_SIGNED;
    uint64_t most = integer.negative ? (is_signed ? mask / 2 + 1 : 0) : (is_signed ? mask / 2 : mask);
    item->bits = (integer.negative ? 0 - integer.magnitude : integer.magnitude) & mask;
    return integer.magnitude <= most || problem_set(problem, "%.40s does not fit its type", word);
}

static bool read_item(const char *key, char **line, struct memory_item *item, struct problem *problem)
{
    struct strbuf text = {0};
    bool good;
    if (*key == '"') {
        good = read_string(key, &text, problem);
        item->name = strbuf_take(&text);
    } else {
        good = number_parse_address(key, &item->index, &item->sub, problem) &&
               (item->index || problem_set(problem, "there is no object 0"));
    }
    if (!good || !read_type(next_word(line), &item->type, problem))
        return false;
    if (type_info(item->type)->kind == KIND_BYTES) {
        good = read_string(next_word(line), &text, problem);
        item->size = text.length;
        item->bytes = (uint8_t *)strbuf_take(&text);
        return good;
    }
    if (!read_number(next_word(line), item, problem))
        return false;
    const char *mark = next_word(line);
    item->follows_id = *mark;
    return !*mark || strcmp(mark, FOLLOWS_ID) == 0 ||
           problem_set(problem, "expected " FOLLOWS_ID " or nothing, but found \"%.40s\"", mark);
}

static bool read_history(char **line, struct memory_image *image, struct problem *problem)
{
    for (const char *word; *(word = next_word(line));) {
        uint32_t code;
        if (!number_parse_hex(word, UINT16_MAX, &code, problem))
            return false;
        *ARRAY_APPEND(image->history, image->history_count) = (uint16_t)code;
    }
    return true;
}

struct memory_reader {
    struct strbuf covered; /* the lines so far, as they were written */
    struct strbuf *device;
    struct memory_image *image;
    uint64_t format; /* 0 until the first line */
    bool ended;
};

static bool read_checksum(struct memory_reader *reader, const char *word, struct problem *problem)
{
    reader->ended = true;
    uint32_t stated;
    if (!reader->device->length)
        return problem_set(problem, "no line before this one names the device");
    return strcmp(word, "none") == 0 ||
           (number_parse_hex(word, UINT32_MAX, &stated, problem) &&
            stated == checksum(reader->covered.data, reader->covered.length)) ||
           problem_set(problem, "the checksum does not match (after an edit, write \"checksum none\")");
}

/* An editor may change blanks, and a user add comments, with no harm to the checksum. */
static void cover(struct memory_reader *reader, const char *line)
{
    char *copy = xmemdup(line, strcspn(line, "\n"));
    char *rest = copy;
    for (const char *word = next_word(&rest), *next; *word; word = next) {
        next = next_word(&rest);
        strbuf_addf(&reader->covered, *next ? "%s " : "%s\n", word);
    }
    free(copy);
}

static bool read_line(struct memory_reader *reader, char *line, struct problem *problem)
{
    const char *key = next_word(&line);
    struct memory_image *image = reader->image;
    bool good;
    if (!*key)
        return true;
    if (reader->ended)
        good = problem_set(problem, "text follows the checksum");
    else if (!reader->format)
        good = (strcmp(key, SIGNATURE) == 0 &&
                number_parse_unsigned(next_word(&line), 1, UINT32_MAX, &reader->format, problem)) ||
               problem_set(problem, "the file does not start with \"" SIGNATURE " %d\"", MEMORY_FORMAT);
    else if (strcmp(key, "device") == 0 && !reader->device->length)
        good = read_string(next_word(&line), reader->device, problem);
    else if (strcmp(key, "history") == 0)
        good = read_history(&line, image, problem);
    else if (strcmp(key, "checksum") == 0)
        good = read_checksum(reader, next_word(&line), problem);
    else
        good = read_item(key, &line, ARRAY_APPEND(image->items, image->item_count), problem);
    return good && (!*next_word(&line) || problem_set(problem, "the line has too many words"));
}

static enum memory_verdict read_lines(const char *name, const char *text, struct memory_reader *reader,
                                      struct problem *problem)
{
    char *copy = xstrdup(text);
    unsigned number = 0;
    bool good = true;
    for (char *rest = copy; good && rest && *rest && reader->format <= MEMORY_FORMAT; number++) {
        char *line = strsep(&rest, "\n");
        good = read_line(reader, line, problem);
        cover(reader, text + (line - copy));
    }
    free(copy);

    if (reader->format > MEMORY_FORMAT) {
        problem_at(problem, name, number,
                   "a newer version of encsim wrote this memory, in format %" PRIu64
                   "; this one reads up to format %d. Upgrade, or move the file away",
                   reader->format, MEMORY_FORMAT);
        return MEMORY_NEWER;
    }
    if (good && reader->ended)
        return MEMORY_GOOD;
    if (good)
        problem_set(problem, "the file ends before its checksum");
    problem_locate(problem, name, number ? number : 1);
    return MEMORY_DAMAGED;
}

enum memory_verdict memory_file_parse(const char *name, const void *bytes, size_t size, struct strbuf *device,
                                      struct memory_image *image, struct problem *problem)
{
    struct strbuf text = {0};
    enum memory_verdict verdict = MEMORY_DAMAGED;
    if (text_decode(name, bytes, size, &text, problem)) {
        struct memory_reader reader = {.device = device, .image = image};
        verdict = read_lines(name, strbuf_text(&text), &reader, problem);
        strbuf_free(&reader.covered);
    }
    strbuf_free(&text);
    return verdict;
}
