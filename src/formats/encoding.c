#include "formats/encoding.h"

#include <string.h>

#include "base/alloc.h"
#include "base/strbuf.h"

enum {
    SAMPLE_SIZE = 4096,
    REPLACEMENT = 0xFFFD,
};

static struct decoder guess_from_zeros(const uint8_t *start, size_t size)
{
    size_t groups = (size < SAMPLE_SIZE ? size : SAMPLE_SIZE) / 4;
    size_t zeros[4] = {0};
    for (size_t i = 0; i < 4 * groups; i++)
        zeros[i % 4] += start[i] == 0;

    if (groups && zeros[3] == groups && 2 * zeros[2] > groups && 2 * zeros[0] < groups)
        return (struct decoder){.unit_size = 4};
    if (groups && zeros[0] == groups && 2 * zeros[1] > groups && 2 * zeros[3] < groups)
        return (struct decoder){.unit_size = 4, .big_endian = true};

    /* Even beside a title in another script, most characters of these files are ASCII. */
    size_t even = zeros[0] + zeros[2];
    size_t odd = zeros[1] + zeros[3];
    if (odd > 1 && 2 * odd > groups && odd > 4 * even)
        return (struct decoder){.unit_size = 2};
    if (even > 1 && 2 * even > groups && even > 4 * odd)
        return (struct decoder){.unit_size = 2, .big_endian = true};
    return (struct decoder){.unit_size = 1};
}

struct decoder decoder_for(const uint8_t *start, size_t size)
{
    static const struct {
        const char *mark;
        struct decoder decoder;
    } marks[] = {
        {"\xFF\xFE\0\0", {.unit_size = 4}},
        {"\0\0\xFE\xFF", {.unit_size = 4, .big_endian = true}},
        {"\xFF\xFE", {.unit_size = 2}},
        {"\xFE\xFF", {.unit_size = 2, .big_endian = true}},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        size_t length = marks[i].decoder.unit_size;
        if (size >= length && memcmp(start, marks[i].mark, length) == 0)
            return marks[i].decoder;
    }
    return guess_from_zeros(start, size);
}

static char *put_character(struct decoder *decoder, uint32_t code, char *out)
{
    bool ends_crlf = decoder->after_cr && code == '\n';
    decoder->after_cr = code == '\r';
    if (code < 0x80) {
        *out = (char)(code == '\r' ? '\n' : code);
        return out + !ends_crlf;
    }
    if (code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF))
        code = REPLACEMENT;
    unsigned trailing = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(0xFF80U >> trailing | code >> 6 * trailing);
    while (trailing--)
        *out++ = (char)(0x80 | (code >> 6 * trailing & 0x3F));
    return out;
}

static uint32_t from_windows_1252(uint8_t byte)
{
    static const uint16_t from_80h[] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178,
    };
    return byte >= 0x80 && byte < 0xA0 ? from_80h[byte - 0x80] : byte;
}

/* The length of the ASCII text without CR at `in`, in whole words of eight bytes. */
static size_t plain_length(const uint8_t *in, size_t size)
{
    const uint64_t each = UINT64_C(0x0101010101010101);
    size_t length = 0;
    for (; size - length >= sizeof each; length += sizeof each) {
        uint64_t word;
        memcpy(&word, in + length, sizeof word);
        if ((word | ((word ^ '\r' * each) - each)) & 0x80 * each)
            break;
    }
    return length;
}

static bool may_be_cut_short(const uint8_t *in, const uint8_t *end)
{
    if (end - in > 3 || *in < 0xC0)
        return false;
    while (++in < end && (*in & 0xC0) == 0x80)
        ;
    return in == end;
}

static char *decode_bytes(struct decoder *decoder, const uint8_t **bytes, const uint8_t *end, bool last,
                          char *out)
{
    const uint8_t *in = *bytes;
    while (in < end) {
        size_t length = 0;
        if (*in >= 0x80)
            length = utf8_length((const char *)in, (size_t)(end - in));
        else if (!decoder->after_cr)
            length = plain_length(in, (size_t)(end - in));

        if (length) {
            out = mempcpy(out, in, length);
            in += length;
            decoder->after_cr = false;
        } else if (!last && may_be_cut_short(in, end)) {
            break;
        } else {
            out = put_character(decoder, from_windows_1252(*in++), out);
        }
    }
    *bytes = in;
    return out;
}

static uint32_t read_unit(const struct decoder *decoder, const uint8_t *in)
{
    uint32_t unit = 0;
    for (unsigned i = 0; i < decoder->unit_size; i++)
        unit = unit << 8 | in[decoder->big_endian ? i : decoder->unit_size - 1 - i];
    return unit;
}

static char *decode_units(struct decoder *decoder, const uint8_t **bytes, const uint8_t *end, bool last,
                          char *out)
{
    const uint8_t *in = *bytes;
    for (; end - in >= decoder->unit_size; in += decoder->unit_size) {
        uint32_t code = read_unit(decoder, in);
        if (decoder->unit_size == 2 && (code & 0xFC00) == 0xD800) {
            if (end - in < 4 && !last)
                break;
            uint32_t low = end - in < 4 ? 0 : read_unit(decoder, in + 2);
            if ((low & 0xFC00) == 0xDC00) {
                code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
                in += 2;
            }
        }
        out = put_character(decoder, code, out);
    }
    /* What is left is half a character, or a newline or Ctrl-Z that a tool appended as one byte. */
    for (; last && in < end; in++)
        out = put_character(decoder, *in && *in < ' ' ? *in : REPLACEMENT, out);
    *bytes = in;
    return out;
}

char *decoder_run(struct decoder *decoder, const uint8_t **bytes, const uint8_t *end, bool last, char *out)
{
    if (decoder->unit_size == 1)
        return decode_bytes(decoder, bytes, end, last, out);
    return decode_units(decoder, bytes, end, last, out);
}
