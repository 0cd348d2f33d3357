#include "script/words.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"
#include "base/spelling.h"

/* Spreadsheets put commas or semicolons between cells, and web pages no-break spaces between words. */
static size_t blank_at(const char *line, const char *at)
{
    if (*at == ',')
        return !(at > line && isdigit((unsigned char)at[-1]) && isdigit((unsigned char)at[1]));
    if (strncmp(at, "\xC2\xA0", 2) == 0)
        return 2;
    return *at && strchr(" \t\r\f;", *at);
}

static bool ends_line(char letter)
{
    return !letter || letter == '\n' || letter == '#';
}

bool words_split(struct words *words, const char *text, struct problem *problem)
{
    words->count = words->next = 0;
    words->problem = problem;
    if (strcspn(text, "\n") > COMMAND_LINE_MAX)
        return problem_set(problem, "the line is too long: the limit is %d bytes", COMMAND_LINE_MAX);
    char *out = words->storage;
    for (const char *at = text; !ends_line(*at);) {
        if (blank_at(text, at)) {
            at += blank_at(text, at);
            continue;
        }
        if (words->count == WORDS_MAX)
            return problem_set(problem, "too many words for any command; write one command to a line");
        words->items[words->count++] = out;
        if (*at == '"' || *at == '\'') {
            char quote = *at++;
            for (; *at && *at != '\n' && (*at != quote || at[1] == quote); at++)
                *out++ = *(at += *at == quote);
            if (*at++ != quote)
                return problem_set(problem, "a quote is not closed; add %c", quote);
        }
        while (!ends_line(*at) && !blank_at(text, at))
            *out++ = *at++;
        *out++ = '\0';
    }
    return true;
}

const char *words_peek(const struct words *words)
{
    return words->next < words->count ? words->items[words->next] : NULL;
}

const char *words_take(struct words *words, const char *what)
{
    if (words_peek(words))
        return words->items[words->next++];
    problem_set(words->problem, "something is missing after \"%.80s\": %s",
                words->count ? words->items[words->count - 1] : "", what);
    return NULL;
}

static bool is_keyword(const char *word)
{
    static const char *const keywords[] = {"at", "accel", "period", "lag", "for", "within", "bus", NULL};
    const char *const *keyword = keywords;
    while (*keyword && strcasecmp(*keyword, word) != 0)
        keyword++;
    return *keyword != NULL;
}

const char *words_take_quantity(struct words *words, const char *what)
{
    const char *number = words_take(words, what);
    const char *unit = words_peek(words);
    struct real value;
    const char *rest = number && unit ? number_scan_decimal(number, &value) : NULL;
    if (!rest || *rest || is_keyword(unit) || number_scan_decimal(unit, &value))
        return number;
    /* The two lie next to each other in the storage. */
    memmove(words->items[words->next] - 1, unit, strlen(unit) + 1);
    words->items[words->next] = words->items[words->next - 1];
    words->next++;
    return number;
}

bool words_take_time(struct words *words, nanos *time)
{
    const char *word = words_take_quantity(words, "a time, such as 100ms");
    return word && number_parse_duration(word, time, words->problem);
}

bool words_accept(struct words *words, const char *word)
{
    bool matches = words_peek(words) && strcasecmp(words_peek(words), word) == 0;
    words->next += matches;
    return matches;
}

static void list_choices(const char *const choices[], struct spelling *spelling, struct strbuf *out)
{
    for (size_t i = 0; choices && choices[i]; i++) {
        if (spelling->word)
            spelling_offer(spelling, choices[i]);
        strbuf_addf(out, "%s%s", !i ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
    }
}

int words_choose(struct words *words, const char *what, const char *const choices[])
{
    for (int i = 0; choices[i]; i++)
        if (words_accept(words, choices[i]))
            return i;
    struct spelling spelling = {.word = words_peek(words)};
    struct strbuf all = {0};
    list_choices(choices, &spelling, &all);
    if (!spelling.word)
        words_take(words, strbuf_text(&all));
    else if (spelling.nearest)
        problem_set(words->problem, "unknown %s \"%.80s\"; did you mean \"%s\"?", what, spelling.word,
                    spelling.nearest);
    else
        problem_set(words->problem, "unknown %s \"%.80s\"; write %s", what, spelling.word, strbuf_text(&all));
    strbuf_free(&all);
    return -1;
}

bool words_end(struct words *words, const char *const options[])
{
    struct spelling spelling = {.word = words_peek(words)};
    if (!spelling.word)
        return true;
    struct strbuf all = {0};
    list_choices(options, &spelling, &all);
    if (spelling.nearest && strcasecmp(spelling.nearest, spelling.word) != 0)
        problem_set(words->problem, "unexpected \"%.80s\"; did you mean \"%s\"?", spelling.word,
                    spelling.nearest);
    else if (all.length && !spelling.nearest)
        problem_set(words->problem, "unexpected \"%.80s\"; only %s can follow here", spelling.word,
                    strbuf_text(&all));
    else
        problem_set(words->problem, "unexpected \"%.80s\" after a whole command; write one command to a line",
                    spelling.word);
    strbuf_free(&all);
    return false;
}
