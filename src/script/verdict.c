#include "script/verdict.h"

#include "base/minmax.h"

enum {
    ALIGNED_WIDTH_MAX = 60, /* one long title must not push every other line's result out of sight */
};

/* The text is UTF-8. Each character counts as one column. */
static size_t columns(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += ((unsigned char)*text & 0xC0) != 0x80;
    return count;
}

size_t verdict_title_width(const char *title)
{
    return min_size(columns(title), ALIGNED_WIDTH_MAX);
}

void verdict_add_line(bool has_passed, const char *title, size_t title_width, const char *text,
                      struct strbuf *out)
{
    strbuf_add(out, has_passed ? "ok    " : "FAIL  ");
    size_t start = out->length;
    strbuf_add_printable(out, title);
    if (*text) {
        size_t width = columns(out->data + start);
        strbuf_addf(out, "%*s", (int)(max_size(title_width, width) - width + 2), "");
    }
    strbuf_add_printable(out, text);
    strbuf_add(out, "\n");
}
