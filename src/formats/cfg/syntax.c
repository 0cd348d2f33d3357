#include "formats/cfg/syntax.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"

enum {
    SHOWN_MAX = 60,
};

struct cfg_checker {
    struct cfg_scanner *scanner;
    struct cfg_token token;
    struct fair_copy *copy;
    struct problem *problem;
    struct cfg_token long_string; /* the place of the last token if it was a string of several lines */
};

static bool advance(struct cfg_checker *checker)
{
    const struct cfg_token *last = &checker->token;
    if (last->kind == CFG_STRING && memchr(last->text, '\n', last->length))
        checker->long_string = *last;
    else if (last->kind == CFG_MARK && *last->text != ':')
        checker->long_string.file = NULL;
    return cfg_scan_next(checker->scanner, &checker->token, checker->problem) ||
           (checker->long_string.file &&
            problem_at(checker->problem, checker->long_string.file, checker->long_string.line,
                       "this string runs on past its line; is its closing quote (\") missing?"));
}

static bool at_mark(const struct cfg_checker *checker, const char *marks)
{
    return checker->token.kind == CFG_MARK && strchr(marks, *checker->token.text);
}

static bool is_word(const struct cfg_token *token, const char *word)
{
    return token->length == strlen(word) && strncasecmp(token->text, word, token->length) == 0;
}

static bool is_bool(const struct cfg_token *token)
{
    return is_word(token, "true") || is_word(token, "false");
}

static bool is_key(const struct cfg_token *token)
{
    if (token->kind != CFG_WORD || !isalpha((unsigned char)*token->text) || is_bool(token))
        return false;
    for (size_t i = 0; i < token->length; i++) {
        if (!isalnum((unsigned char)token->text[i]) && cfg_fold(token->text[i]) != '_')
            return false;
    }
    return true;
}

static bool begins_with_wrong_quote(const struct cfg_token *token)
{
    static const char *const quotes[] = {"'", "`", "“", "”", "„", "‘", "’", "«", "»"};
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        if (strncmp(token->text, quotes[i], strlen(quotes[i])) == 0)
            return true;
    }
    return false;
}

/* Says what was `expected` in place of the present token, unless a likelier cause shows. */
static bool unexpected(struct cfg_checker *checker, const char *expected)
{
    const struct cfg_token *token = &checker->token;
    if (checker->long_string.file)
        return problem_at(checker->problem, checker->long_string.file, checker->long_string.line,
                          "this string runs on past its line; is its closing quote (\") missing?");
    if (begins_with_wrong_quote(token))
        return problem_at(checker->problem, token->file, token->line,
                          "these quotes are curly or single; a string takes straight double quotes (\")");
    struct strbuf found = {0};
    strbuf_add_printable_bytes(&found, token->text, token->length < SHOWN_MAX ? token->length : SHOWN_MAX);
    problem_at(checker->problem, token->file, token->line, "syntax error at %s: expected %s",
               token->kind == CFG_END ? "the end of the file" : strbuf_text(&found), expected);
    strbuf_free(&found);
    return false;
}

static size_t count_digits(const char *text, int (*is_digit)(int))
{
    size_t count = 0;
    while (is_digit((unsigned char)text[count]))
        count++;
    return count;
}

/* Takes the word as the setting's number, if it is one. */
static bool take_number(const struct cfg_token *token, struct cfg_value *setting)
{
    const char *digits = token->text + (*token->text == '-' || *token->text == '+');
    bool hex = strncasecmp(digits, "0x", 2) == 0;
    digits += hex ? 2 : 0;
    const char *end = digits + count_digits(digits, hex ? isxdigit : isdigit);
    size_t length = (size_t)(end - token->text);
    size_t suffix = token->length - length;
    struct real real;
    if (end > digits && suffix <= 2 && strncasecmp(end, "LL", suffix) == 0) {
        setting->kind = SETTING_INTEGER;
    } else if (number_scan_decimal(token->text, &real) == token->text + token->length) {
        setting->kind = SETTING_REAL;
        length = token->length;
    } else {
        return false;
    }
    setting->number = xmemdup(token->text, length);
    return true;
}

static bool copy_word(struct cfg_checker *checker, struct cfg_value *setting)
{
    const struct cfg_token *token = &checker->token;
    if (is_bool(token)) {
        setting->kind = SETTING_BOOL;
        strbuf_add_bytes(&checker->copy->text, token->text, token->length);
    } else if (take_number(token, setting)) {
        strbuf_add(&checker->copy->text, "0");
    } else {
        return unexpected(checker, "a number, true, false, or text in quotes (\"...\")");
    }
    return advance(checker);
}

/* Strings that follow each other are one. */
static bool copy_strings(struct cfg_checker *checker, struct cfg_value *setting)
{
    struct strbuf *text = &checker->copy->text;
    setting->kind = SETTING_STRING;
    while (checker->token.kind == CFG_STRING) {
        for (size_t i = 0; i < checker->token.length; i++) {
            const char *c = &checker->token.text[i];
            if (*c == '\n') {
                strbuf_add(text, "\\n");
            } else if (*c == '\\' && c[1] == '\n') {
                strbuf_add(text, "\\\\");
            } else {
                strbuf_add_bytes(text, c, *c == '\\' ? 2 : 1);
                i += *c == '\\';
            }
        }
        if (!advance(checker))
            return false;
    }
    return true;
}

/* The setting's address holds until the next one begins. */
static struct cfg_value *begin_setting(struct cfg_checker *checker)
{
    struct fair_copy *copy = checker->copy;
    if (copy->count > 1)
        strbuf_add(&copy->text, "\n");
    struct cfg_value *setting = ARRAY_APPEND(copy->settings, copy->count);
    setting->file = checker->token.file;
    setting->line = checker->token.line;
    return setting;
}

static bool copy_value(struct cfg_checker *checker, struct cfg_value *setting, unsigned depth);

static bool copy_member(struct cfg_checker *checker, unsigned depth)
{
    struct strbuf *text = &checker->copy->text;
    struct cfg_value *setting = begin_setting(checker);
    setting->key = xmemdup(checker->token.text, checker->token.length);
    for (const char *c = setting->key; *c; c++)
        strbuf_add_bytes(text, &(char){cfg_fold(*c)}, 1);
    strbuf_add(text, "=");
    if (!advance(checker))
        return false;
    if (!at_mark(checker, "=:")) {
        struct problem expected;
        problem_set(&expected, "= after %.*s", SHOWN_MAX, setting->key);
        return unexpected(checker, expected.text);
    }
    if (!advance(checker) || !copy_value(checker, setting, depth))
        return false;
    strbuf_add(text, ";");
    return true;
}

static bool copy_members(struct cfg_checker *checker, unsigned depth)
{
    for (size_t count = 0; is_key(&checker->token); count++) {
        if (count == CFG_KEYS_MAX)
            return problem_at(checker->problem, checker->token.file, checker->token.line,
                              "more keys in one group than the limit of %d", CFG_KEYS_MAX);
        if (!copy_member(checker, depth))
            return false;
        while (at_mark(checker, ";,")) {
            bool comma = at_mark(checker, ",");
            if (!advance(checker))
                return false;
            if (comma && isdigit((unsigned char)*checker->token.text))
                return unexpected(checker, "a key; write a decimal as 1.5, and a list as (1, 5)");
        }
    }
    return true;
}

static bool copy_elements(struct cfg_checker *checker, unsigned depth)
{
    for (bool first = true; checker->token.kind != CFG_END && !at_mark(checker, ")]"); first = false) {
        strbuf_add(&checker->copy->text, first ? "" : ",");
        if (!copy_value(checker, begin_setting(checker), depth))
            return false;
        if (!at_mark(checker, ","))
            break;
        if (!advance(checker))
            return false;
    }
    return true;
}

static bool copy_aggregate(struct cfg_checker *checker, struct cfg_value *setting, unsigned depth)
{
    const struct cfg_token opening = checker->token;
    const char opener = *opening.text;
    const bool group = opener == '{';
    const char *closer = group ? "}" : opener == '(' ? ")" : "]";
    if (depth > CFG_DEPTH_MAX)
        return problem_at(checker->problem, opening.file, opening.line,
                          "groups and lists nest deeper than the limit of %d", CFG_DEPTH_MAX);
    setting->kind = group ? SETTING_GROUP : SETTING_LIST;
    strbuf_add(&checker->copy->text, group ? "{" : "(");
    if (!advance(checker) || !(group ? copy_members : copy_elements)(checker, depth))
        return false;
    if (checker->token.kind == CFG_END)
        return problem_at(checker->problem, opening.file, opening.line, "this %c is never closed; add a %s",
                          opener, closer);
    if (!at_mark(checker, closer)) {
        struct problem expected;
        problem_set(&expected, "%s, or a %s to close the %c of line %u", group ? "a key" : "a comma", closer,
                    opener, opening.line);
        return unexpected(checker, expected.text);
    }
    strbuf_add(&checker->copy->text, group ? "}" : ")");
    return advance(checker);
}

static bool copy_value(struct cfg_checker *checker, struct cfg_value *setting, unsigned depth)
{
    if (checker->token.kind == CFG_WORD)
        return copy_word(checker, setting);
    if (checker->token.kind == CFG_STRING)
        return copy_strings(checker, setting);
    if (at_mark(checker, "{(["))
        return copy_aggregate(checker, setting, depth + 1);
    return unexpected(checker, "a value");
}

bool cfg_make_fair_copy(struct cfg_scanner *scanner, struct fair_copy *copy, struct problem *problem)
{
    struct cfg_checker checker = {.scanner = scanner, .copy = copy, .problem = problem};
    *ARRAY_APPEND(copy->settings, copy->count) =
        (struct cfg_value){.file = scanner->files[0], .line = 1, .kind = SETTING_GROUP};
    if (!advance(&checker) || !copy_members(&checker, 0))
        return false;
    return checker.token.kind == CFG_END || unexpected(&checker, "a setting, as in key = value;");
}
