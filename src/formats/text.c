#include "formats/text.h"

#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "formats/input_files.h"

/* Closes the stream. */
static bool read_all(struct text_stream *stream, struct strbuf *text, struct problem *problem)
{
    char *line;
    size_t length;
    enum text_step step;
    while ((step = text_stream_next(stream, &line, &length, problem)) == TEXT_LINE) {
        line[length] = '\n';
        strbuf_add_bytes(text, line, length + 1);
    }
    text_stream_close(stream);
    if (step == TEXT_FAILED)
        strbuf_free(text);
    else if (!text->length)
        strbuf_add(text, "\n");
    return step == TEXT_END;
}

bool text_read(const char *path, size_t limit, struct strbuf *text, struct problem *problem)
{
    struct text_stream *stream = text_stream_open(path, SIZE_MAX, problem);
    if (!stream)
        return false;
    text_stream_limit_size(stream, limit);
    bool good = read_all(stream, text, problem);
    input_files_hash_text(strbuf_text(text), text->length);
    return good;
}

bool text_decode(const char *name, const void *bytes, size_t size, struct strbuf *text,
                 struct problem *problem)
{
    return read_all(text_stream_from_memory(name, bytes, size, SIZE_MAX), text, problem);
}

static char *join_to_folder(const char *named_in, const char *path)
{
    const char *slash = named_in && *path != '/' ? strrchr(named_in, '/') : NULL;
    if (!slash)
        return xstrdup(path);
    return xasprintf("%.*s/%s", (int)(slash - named_in), named_in, path);
}

/* Turns data\x.csv into data/x.csv, and C:\x.csv into /mnt/c/x.csv, which is where WSL has that drive. */
static char *from_windows(const char *path)
{
    bool has_drive = isalpha((unsigned char)path[0]) && path[1] == ':' && (path[2] == '\\' || path[2] == '/');
    char *converted =
        has_drive ? xasprintf("/mnt/%c%s", tolower((unsigned char)path[0]), path + 2) : xstrdup(path);
    for (char *at = converted; (at = strchr(at, '\\'));)
        *at = '/';
    return converted;
}

char *path_relative_to(const char *named_in, const char *path)
{
    char *as_typed = join_to_folder(named_in, path);
    if (!strpbrk(path, "\\:") || access(as_typed, F_OK) == 0)
        return as_typed;
    char *converted = from_windows(path);
    char *other = join_to_folder(named_in, converted);
    free(converted);
    bool exists = access(other, F_OK) == 0;
    free(exists ? as_typed : other);
    return exists ? other : as_typed;
}
