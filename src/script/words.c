#include "script/words.h"

#include <assert.h>
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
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

static size_t symbol_at(const char *at)
{
    static const char *const symbols[] = {"==", "!=", "<>", "<=", ">=", "+-", "+/-", "±",
                                          "&&", "=",  "<",  ">",  "&",  "(",  ")"};
    for (size_t i = 0; !isalnum((unsigned char)*at) && i < COUNT_OF(symbols); i++)
        if (*at == *symbols[i] && strncmp(at, symbols[i], strlen(symbols[i])) == 0)
            return strlen(symbols[i]);
    return 0;
}

static bool ends_line(char letter)
{
    return !letter || letter == '\n';
}

/* Returns the length of what can stand between two numbers within a word, or 0. */
static size_t separator_at(const char *at)
{
    return *at == ':' || *at == '@' || *at == ',' ? 1 : symbol_at(at);
}

/* Returns the end of the IEC literal that begins at `start` and has the # at `hash`, or NULL. */
static const char *iec_literal_end(const char *line, const char *start, const char *hash)
{
    /* A type, as in W#16#FF, gives a literal a second #. */
    const char *end = hash;
    for (int hashes = 0; hashes < 2 && *end == '#'; hashes++) {
        for (end++; !ends_line(*end) && *end != '#' && !blank_at(line, end) && !separator_at(end);)
            end++;
        if (number_is_iec_literal(start, (size_t)(end - start)))
            return end;
    }
    return NULL;
}

/* Whether the last word so far stands where a pattern does in `bus NAME fault drop PATTERN`. */
static bool follows_frame_fault(const struct words *words)
{
    char *const *end = words->items + words->count;
    return words->count >= 5 && strcasecmp(end[-5], "bus") == 0 &&
           (strcasecmp(end[-3], "fault") == 0 || strcasecmp(end[-3], "clear") == 0);
}

/* Whether the last word so far, which ends at `hash`, is a frame's id. */
static bool is_frame_id(const struct words *words, const char *start, const char *hash)
{
    const char *id = hash;
    while (id > start && (isxdigit((unsigned char)id[-1]) || id[-1] == '.'))
        id--;
    if (words->count < 2 || id == hash || (id > start && id[-1] != '/'))
        return false;
    const char *before = words->items[words->count - 2];
    before = strrchr(before, '(') ? strrchr(before, '(') + 1 : before;
    return strcasecmp(before, "frame") == 0 || follows_frame_fault(words) ||
           (words->count == 2 && strcasecmp(before, "send") == 0) ||
           (strcasecmp(words->items[0], "test") == 0 && (hash - id == 3 || hash - id == 8));
}

static bool is_iec_base(const char *start, const char *hash)
{
    size_t length = (size_t)(hash - start);
    return (length == 1 && strchr("28", *start)) || (length == 2 && strncmp(start, "16", 2) == 0);
}

/* Returns the end of the unquoted text that begins at `start`. */
static const char *word_end(struct words *words, const char *line, const char *start)
{
    const char *number = start;
    const char *at = start;
    while (!ends_line(*at) && !blank_at(line, at)) {
        const char *literal_end = NULL;
        if (*at != '#') {
            size_t separator = separator_at(at);
            at += separator ? separator : 1;
            number = separator ? at : number;
        } else if (is_frame_id(words, start, at)) {
            at++;
        } else if ((literal_end = iec_literal_end(line, number, at))) {
            number = at = literal_end;
        } else {
            words->has_suspect_comment = is_iec_base(number, at) && isalnum((unsigned char)at[1]);
            break;
        }
    }
    return at;
}

static void store(struct words *words, const char *text, size_t length)
{
    assert(length <= sizeof words->storage - words->stored);
    memcpy(words->storage + words->stored, text, length);
    words->stored += length;
}

/* A quote that is doubled stands for itself. Returns what follows the closing quote, or NULL. */
static const char *store_quoted(struct words *words, const char *at)
{
    char quote = *at++;
    for (; !ends_line(*at) && (*at != quote || at[1] == quote); at++)
        store(words, at += *at == quote, 1);
    if (*at == quote)
        return at + 1;
    problem_set(words->problem, "a quote is not closed; add %c", quote);
    return NULL;
}

/* Whether this word, in any letter case, begins at `at`. */
static bool is_word_at(const char *line, const char *at, const char *word)
{
    size_t length = strlen(word);
    return ascii_starts(at, word) && (ends_line(at[length]) || blank_at(line, at + length));
}

/* Returns what follows the `do` of a `when`, if that begins at `at`. A signal or a shaft may be named do. */
static const char *action_at(const struct words *words, const char *line, const char *at)
{
    if (words->count < 2 || strcasecmp(words->items[0], "when") != 0 || !is_word_at(line, at, "do"))
        return NULL;
    const char *before = words->items[words->count - 1];
    for (at += strlen("do"); blank_at(line, at);)
        at += blank_at(line, at);
    bool is_name = strcasecmp(before, "shaft") == 0 || strcasecmp(before, "node") == 0 || symbol_at(at) ||
                   is_word_at(line, at, "and") || is_word_at(line, at, "or") || is_word_at(line, at, "do");
    return is_name ? NULL : at;
}

bool words_split(struct words *words, const char *text, struct problem *problem)
{
    words->count = words->next = words->stored = 0;
    words->problem = problem;
    words->has_suspect_comment = false;
    words->action = NULL;
    if (strcspn(text, "\n") > COMMAND_LINE_MAX)
        return problem_set(problem, "the line is too long: the limit is %d bytes", COMMAND_LINE_MAX);
    for (const char *at = text; !ends_line(*at) && *at != '#';) {
        if (blank_at(text, at)) {
            at += blank_at(text, at);
            continue;
        }
        if ((words->action = action_at(words, text, at)))
            break;
        if (words->count == WORDS_MAX)
            return problem_set(problem, "the line has too many words: the limit is %d", WORDS_MAX);
        bool is_quoted = words->is_quoted[words->count] = *at == '"' || *at == '\'';
        words->items[words->count++] = words->storage + words->stored;
        if (is_quoted && !(at = store_quoted(words, at)))
            return false;
        const char *end = word_end(words, text, at);
        store(words, at, (size_t)(end - at));
        store(words, "", 1);
        at = end;
    }
    return true;
}

bool words_split_command(struct words *words, const char *text, struct problem *problem)
{
    if (!words_split(words, text, problem))
        return false;
    if (words->count != 1 || !strchr(words->items[0], ' '))
        return true;
    char inner[COMMAND_LINE_MAX + 1];
    memcpy(inner, words->items[0], strlen(words->items[0]) + 1);
    if (!words_split(words, inner, problem))
        return false;
    const char *action = words->action;
    if (action) {
        words->action = words->storage + words->stored;
        store(words, action, strlen(action) + 1);
    }
    return true;
}

void words_cut(struct words *words)
{
    size_t next = words->next;
    if (next == words->count || words->is_quoted[next])
        return;
    char *word = words->items[next];
    size_t length = symbol_at(word);
    if (!length)
        while (word[length] && !symbol_at(word + length))
            length++;
    if (!word[length] || words->count == WORDS_MAX)
        return;
    size_t moved = words->count++ - next;
    memmove(words->items + next + 1, words->items + next, moved * sizeof *words->items);
    memmove(words->is_quoted + next + 1, words->is_quoted + next, moved * sizeof *words->is_quoted);
    words->items[next] = words->storage + words->stored;
    words->items[next + 1] += length;
    store(words, word, length);
    store(words, "", 1);
}

void words_add_word(const struct words *words, size_t place, struct strbuf *out)
{
    const char *quote = words->is_quoted[place] ? "\"" : "";
    strbuf_add(out, quote);
    for (const char *letter = words->items[place]; *letter; letter++)
        strbuf_addf(out, "%c%s", *letter, *letter == '"' ? quote : "");
    strbuf_add(out, quote);
}

void words_join_rest(const struct words *words, struct strbuf *out)
{
    for (size_t i = words->next; i < words->count; i++) {
        strbuf_add(out, i > words->next ? " " : "");
        words_add_word(words, i, out);
    }
}

const char *words_peek_at(const struct words *words, size_t ahead)
{
    return words->next + ahead < words->count ? words->items[words->next + ahead] : "";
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

static bool can_be_unit(const char *word)
{
    static const char *const keywords[] = {
        "at",   "accel",   "period", "lag", "for",  "within", "bus",         "and",
        "or",   "timeout", "while",  "id",  "loop", "time",   "time-column", "position-column",
        "once", "times",   "on",     "as",  NULL};
    struct real number;
    return !ascii_equals_any(word, strlen(word), keywords) && !symbol_at(word) &&
           !number_scan_decimal(word, &number);
}

const char *words_take_quantity(struct words *words, const char *what)
{
    const char *number = words_take(words, what);
    struct real value;
    const char *rest = number ? number_scan_decimal(number, &value) : NULL;
    if (!rest || *rest)
        return number;
    words_cut(words);
    const char *unit = words_peek(words);
    if (!unit || !can_be_unit(unit))
        return number;
    char *joined = words->items[words->next++] = words->storage + words->stored;
    store(words, number, strlen(number));
    store(words, unit, strlen(unit) + 1);
    return joined;
}

bool words_take_time(struct words *words, nanos *time)
{
    const char *word = words_take_quantity(words, "a time, such as 100ms");
    return word && number_parse_duration(word, time, words->problem);
}

bool words_take_positive_time(struct words *words, const char *what, nanos *time)
{
    return words_take_time(words, time) &&
           (*time > 0 || problem_set(words->problem, "the %s must be above 0", what));
}

bool words_take_unsigned(struct words *words, const char *what, uint64_t low, uint64_t high, uint64_t *value)
{
    const char *word = words_take(words, what);
    return word && number_parse_unsigned(word, low, high, value, words->problem);
}

bool words_next_is(const struct words *words, const char *word)
{
    return words_peek(words) && strcasecmp(words_peek(words), word) == 0;
}

bool words_accept(struct words *words, const char *word)
{
    bool matches = words_next_is(words, word);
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

bool words_refuse_foreign(struct words *words, const char *word)
{
    static const struct {
        const char *start;
        const char *advice;
    } foreign[] = {{"//", "begin a comment with #"}, {"(*", "begin a comment with #"},
                   {"/*", "begin a comment with #"}, {"&&", "write \"and\""},
                   {"||", "write \"or\""},           {"“", "write straight quotes"},
                   {"„", "write straight quotes"}};
    const char *advice =
        strcmp(word, "!") == 0 || (*word == '!' && isalpha((unsigned char)word[1])) ? "write \"not\"" : NULL;
    for (size_t i = 0; i < COUNT_OF(foreign); i++)
        if (strncmp(word, foreign[i].start, strlen(foreign[i].start)) == 0)
            advice = foreign[i].advice;
    return !advice || problem_set(words->problem, "unexpected \"%.80s\"; %s", word, advice);
}

int words_choose(struct words *words, const char *what, const char *const choices[])
{
    for (int i = 0; choices[i]; i++)
        if (words_accept(words, choices[i]))
            return i;
    struct spelling spelling = {.word = words_peek(words)};
    if (spelling.word && !words_refuse_foreign(words, spelling.word))
        return -1;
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

bool words_require(struct words *words, const char *word)
{
    return words_choose(words, "word", (const char *const[]){word, NULL}) == 0;
}

bool words_end(struct words *words, const char *const options[])
{
    struct spelling spelling = {.word = words_peek(words)};
    if (!spelling.word)
        return true;
    if (!words_refuse_foreign(words, spelling.word))
        return false;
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

int words_nesting_change(const char *line)
{
    struct words words;
    struct problem ignored;
    if (!words_split(&words, line, &ignored))
        return 0;
    if (words_accept(&words, "end"))
        return -1;
    return words_accept(&words, "repeat") || words_accept(&words, "setup") || words_accept(&words, "test");
}
