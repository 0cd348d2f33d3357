#include "base/text.h"

#include <stdlib.h>
#include <string.h>

void text_add_shell_word(const char *word, struct strbuf *out)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@_";
    const char *quote = *word && !word[strspn(word, plain)] ? "" : "'";
    strbuf_addf(out, "%s%s", out->length ? " " : "", quote);
    for (; *word; word++)
        strbuf_addf(out, *word == '\'' ? "'\\%c'" : "%c", *word);
    strbuf_add(out, quote);
}

bool texts_have(const char *const *texts, size_t count, const char *text)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(texts[i], text) == 0)
            return true;
    return false;
}

void texts_free(char **texts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(texts[i]);
    free(texts);
}
