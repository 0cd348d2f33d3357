#include "formats/cfg/normalise.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/minmax.h"

enum {
    SHOWN_MAX = 60,
};

/* A group or a list that is open. The file itself is a group. */
struct cfg_bracket {
    char opener;
    char closer;
    const char *file;
    unsigned line;
    size_t key_count;
};

struct normaliser {
    struct normalised *out;
    struct problem *problem;
    struct cfg_token token;
    char last; /* the token before: k for a key, " for a string, v for the end of another value, or a mark */
    struct cfg_token long_string; /* the place of a string of several lines, until its setting ends */
    struct cfg_bracket brackets[CFG_DEPTH_MAX + 1];
    size_t depth;
};

static bool is_bool(const struct cfg_token *token)
{
    return ascii_equals(token->text, token->length, "true") ||
           ascii_equals(token->text, token->length, "false");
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
    static const char *const quotes[] = {"'", "`", "“", "”", "„", "‘", "’", "«", "»", NULL};
    return ascii_starts_any(token->text, quotes);
}

static bool fail_long_string(const struct normaliser *state)
{
    return problem_at(state->problem, state->long_string.file, state->long_string.line,
                      "this string runs on past its line; is its closing quote (\") missing?");
}

static bool wants_value(const struct normaliser *state)
{
    return state->last == '=' || (state->brackets[state->depth].opener != '{' && strchr("(,", state->last));
}

static void describe_expected(const struct normaliser *state, struct strbuf *out)
{
    const struct cfg_bracket *open = &state->brackets[state->depth];
    if (state->last == 'k')
        strbuf_addf(out, "= after %.*s", SHOWN_MAX, state->out->settings[state->out->count - 1].key);
    else if (wants_value(state))
        strbuf_add(out, state->token.kind == CFG_WORD ? "a number, true, false, or text in quotes (\"...\")"
                                                      : "a value");
    else if (state->last == ',' && isdigit((unsigned char)*state->token.text))
        strbuf_add(out, "a key; write a decimal as 1.5, and a list as (1, 5)");
    else if (state->depth)
        strbuf_addf(out, "%s, or a %c to close the %c of line %u", open->opener == '{' ? "a key" : "a comma",
                    open->closer, open->opener, open->line);
    else
        strbuf_add(out, "a setting, as in key = value;");
}

/* Says why libconfig has stopped at the present token. */
static bool explain(const struct normaliser *state)
{
    const struct cfg_token *token = &state->token;
    const struct cfg_bracket *open = &state->brackets[state->depth];
    if (state->out->is_duplicate)
        return problem_at(state->problem, token->file, token->line,
                          "duplicate key: %.*s is set twice in one group; remove one",
                          (int)min_size(token->length, 80), token->text);
    if (token->kind == CFG_END && state->depth && !strchr("k=", state->last))
        return problem_at(state->problem, open->file, open->line, "this %c is never closed; add a %c",
                          open->opener, open->closer);
    if (state->long_string.file)
        return fail_long_string(state);
    if (begins_with_wrong_quote(token))
        return problem_at(state->problem, token->file, token->line,
                          "these quotes are curly or single; a string takes straight double quotes (\")");
    struct strbuf text = {0};
    strbuf_add(&text, token->kind == CFG_END ? "the end of the file" : "");
    strbuf_add_printable_bytes(&text, token->text, min_size(token->length, SHOWN_MAX));
    strbuf_add(&text, ": expected ");
    describe_expected(state, &text);
    problem_at(state->problem, token->file, token->line, "syntax error at %s", text.data);
    strbuf_free(&text);
    return false;
}

/* Takes the word as the setting's number, if it is one. */
static bool take_number(const struct cfg_token *token, struct cfg_value *setting)
{
    const char *digits = token->text + (*token->text == '-' || *token->text == '+');
    bool hex = strncasecmp(digits, "0x", 2) == 0;
    digits += hex ? 2 : 0;
    const char *end = digits + (hex ? strspn(digits, "0123456789abcdefABCDEF") : ascii_digits(digits));
    size_t length = (size_t)(end - token->text);
    size_t suffix = token->length - length;
    struct real real;
    if (end > digits && suffix <= 2 && strncasecmp(end, "LL", suffix) == 0) {
        setting->kind = SETTING_INTEGER;
    } else if (number_scan_decimal(token->text, &real) == token->text + token->length) {
        setting->kind = SETTING_REAL;
        length = token->length;
    } else if (number_is_iec_literal(token->text, token->length)) {
        setting->kind = SETTING_INTEGER;
        length = token->length;
    } else {
        return false;
    }
    setting->number = xmemdup(token->text, length);
    return true;
}

/* Returns the token's setting. A key begins a new setting, and so does a value that follows no key. */
static struct cfg_value *setting_of(struct normaliser *state)
{
    struct normalised *out = state->out;
    if (state->last != '=')
        *ARRAY_APPEND(out->settings, out->count) =
            (struct cfg_value){.file = state->token.file, .line = state->token.line};
    return &out->settings[out->count - 1];
}

/* The put_ functions append the token. They return the next `last`, or ? to make libconfig stop here. */

static char put_word(struct normaliser *state)
{
    const struct cfg_token *token = &state->token;
    struct cfg_value *setting = setting_of(state);
    if (!wants_value(state)) {
        if (!is_key(token))
            return '?';
        setting->key = xmemdup(token->text, token->length);
        for (const char *c = setting->key; *c; c++)
            strbuf_add_bytes(&state->out->text, &(char){cfg_fold(*c)}, 1);
        state->brackets[state->depth].key_count++;
        return 'k';
    }
    setting->kind = SETTING_BOOL;
    if (!is_bool(token) && !take_number(token, setting))
        return '?';
    strbuf_add_bytes(&state->out->text, setting->number ? "0" : token->text,
                     setting->number ? 1 : token->length);
    return 'v';
}

static char put_string(struct normaliser *state)
{
    if (state->last != '"' && !wants_value(state))
        return '?';
    if (state->last != '"')
        setting_of(state)->kind = SETTING_STRING;
    for (size_t i = 0; i < state->token.length; i++) {
        const char *c = &state->token.text[i];
        if (*c == '\n') {
            strbuf_add(&state->out->text, "\\n");
            state->long_string = state->token;
        } else if (*c == '\\' && c[1] == '\n') {
            strbuf_add(&state->out->text, "\\\\");
        } else {
            strbuf_add_bytes(&state->out->text, c, *c == '\\' ? 2 : 1);
            i += *c == '\\';
        }
    }
    return '"';
}

/* Both kinds of list become libconfig's list, whose elements may differ in type. */
static char put_mark(struct normaliser *state)
{
    char mark = *state->token.text;
    const struct cfg_bracket *open = &state->brackets[state->depth];
    if (mark != ':')
        state->long_string.file = NULL;
    if (strchr("=:", mark) && state->last != 'k')
        return '?';
    if (strchr("{([", mark)) {
        setting_of(state)->kind = mark == '{' ? SETTING_GROUP : SETTING_LIST;
        state->brackets[++state->depth] =
            (struct cfg_bracket){mark, strchr("{}()[]", mark)[1], state->token.file, state->token.line, 0};
        strbuf_add(&state->out->text, mark == '{' ? "{" : "(");
        return mark == '{' ? '{' : '(';
    }
    if (strchr("})]", mark)) {
        if (!state->depth || mark != open->closer)
            return '?';
        state->depth--;
        strbuf_add(&state->out->text, mark == '}' ? "}" : ")");
        return 'v';
    }
    /* libconfig needs nothing between the settings of a group, and a list's comma waits for an element. */
    bool is_separator = open->opener == '{' ? strchr(";,", mark) && strchr("v\";,", state->last)
                                            : mark == ',' && strchr("v\"", state->last);
    if (!is_separator)
        strbuf_add_bytes(&state->out->text, &mark, 1);
    return (char)(mark == ':' ? '=' : mark);
}

static bool check_limits(const struct normaliser *state)
{
    const struct cfg_token *token = &state->token;
    if (token->kind == CFG_MARK && strchr("{([", *token->text) && state->depth == CFG_DEPTH_MAX)
        return problem_at(state->problem, token->file, token->line,
                          "groups and lists nest deeper than the limit of %d", CFG_DEPTH_MAX);
    if (token->kind == CFG_WORD && !wants_value(state) &&
        state->brackets[state->depth].key_count == CFG_KEYS_MAX)
        return problem_at(state->problem, token->file, token->line,
                          "more keys in one group than the limit of %d", CFG_KEYS_MAX);
    return true;
}

bool cfg_normalise(struct cfg_scanner *scanner, struct normalised *out, struct problem *problem)
{
    struct normaliser state = {.out = out, .problem = problem, .last = '{', .brackets = {{'{'}}};
    *ARRAY_APPEND(out->settings, out->count) =
        (struct cfg_value){.file = scanner->files[0], .line = 1, .kind = SETTING_GROUP};
    for (size_t line = 1; state.last != '?'; line++) {
        if (!cfg_scan_next(scanner, &state.token, problem))
            return state.long_string.file && fail_long_string(&state);
        if (line == out->refused_line)
            return explain(&state);
        if (state.token.kind == CFG_END || !check_limits(&state))
            return state.token.kind == CFG_END;
        const struct cfg_bracket *open = &state.brackets[state.depth];
        if (state.last == ',' && open->opener != '{' && *state.token.text != open->closer)
            strbuf_add(&out->text, ",");
        state.last = (state.token.kind == CFG_WORD     ? put_word
                      : state.token.kind == CFG_STRING ? put_string
                                                       : put_mark)(&state);
        strbuf_add(&out->text, state.last == '?' ? "?" : "\n");
    }
    return true;
}
