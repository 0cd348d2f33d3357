#include "formats/eds/ini.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/ascii.h"

enum {
    WARNINGS_SHOWN = 20,
};

void ini_warn(struct ini *ini, unsigned line, const char *format, ...)
{
    if (++ini->warning_count > WARNINGS_SHOWN)
        return;
    struct problem flaw = {0};
    FORMAT_ARGUMENTS(flaw.text, sizeof flaw.text, format);
    problem_locate(&flaw, ini->file, line);
    report(ini->warnings, SEVERITY_WARNING, "%s", flaw.text);
}

/* Text pasted from a manual brings no-break spaces, and DOS editors end a file with Ctrl-Z. */
static void make_spaces_plain(char *text)
{
    char *out = text;
    for (const char *in = text; *in; in++) {
        bool no_break = in[0] == '\xC2' && in[1] == '\xA0';
        bool control = iscntrl((unsigned char)*in) && *in != '\n';
        in += no_break;
        *out++ = (char)(no_break || control ? ' ' : *in);
    }
    *out = '\0';
}

static char *trim(char *text)
{
    text += strspn(text, " ");
    size_t length = strlen(text);
    while (length && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
    return text;
}

static bool read_header(struct ini *ini, char *line, unsigned number)
{
    if (!strchr(line, ']'))
        return problem_at(ini->problem, ini->file, number,
                          "the section name \"%.40s\" lacks its ]; write it as in [1018sub1]", line);
    char *out = line;
    for (const char *in = line + 1; *in != ']'; in++) {
        if (*in != ' ')
            *out++ = *in;
    }
    *out = '\0';
    *ARRAY_APPEND(ini->sections, ini->section_count) = (struct ini_section){.name = line, .line = number};
    return true;
}

static void read_key(struct ini *ini, char *line, unsigned number)
{
    char *value = strchr(line, '=');
    if (!value || !ini->section_count) {
        ini_warn(ini, number, "\"%.40s\" is not a KEY=VALUE of a section; it is skipped", line);
        return;
    }
    *value++ = '\0';
    /* A semicolon inside a word may belong to a name or a string. */
    char *comment = *value == ';' ? value : strstr(value, " ;");
    if (comment)
        *comment = '\0';
    value = trim(value);
    if (!*value)
        return;
    *ARRAY_APPEND(ini->keys, ini->key_count) = (struct ini_key){trim(line), value, number};
    ini->sections[ini->section_count - 1].key_count++;
}

static bool refuse_markup(struct ini *ini, const char *line, unsigned number)
{
    if (ascii_starts(line, "<!doctype html") || ascii_starts(line, "<html"))
        return problem_at(
            ini->problem, ini->file, number,
            "this is a web page, not an EDS; download the file itself, not the page that shows it");
    return problem_at(
        ini->problem, ini->file, number,
        "this is XML, such as an XDD or XDC device description (CiA 311), and encsim reads only the "
        "EDS and DCF forms; ask the vendor for the EDS, or open the file in an editor such as "
        "CANopenEditor and export it as an EDS");
}

static bool read_line(struct ini *ini, char *line, unsigned number)
{
    if (*line == '[')
        return read_header(ini, line, number);
    if (*line == '<' && !ini->section_count)
        return refuse_markup(ini, line, number);
    if (*line == ';' && ascii_starts(line + 1, EDS_PRIVATE))
        read_key(ini, line + 1, number);
    else if (*line && !strchr(";#", *line) && strncmp(line, "//", 2) != 0)
        read_key(ini, line, number);
    return true;
}

bool ini_read(struct ini *ini, const char *text)
{
    ini->text = xstrdup(text);
    make_spaces_plain(ini->text);
    char *rest = ini->text;
    for (unsigned number = 1; rest; number++) {
        if (!read_line(ini, trim(strsep(&rest, "\n")), number))
            return false;
    }
    /* Only now has the array of keys stopped moving. */
    size_t first = 0;
    for (size_t i = 0; i < ini->section_count && ini->keys; i++) {
        ini->sections[i].keys = ini->keys + first;
        first += ini->sections[i].key_count;
    }
    return true;
}

void ini_close(struct ini *ini)
{
    if (ini->warning_count > WARNINGS_SHOWN)
        report(ini->warnings, SEVERITY_WARNING, "%s: %zu more harmless flaws are not shown", ini->file,
               ini->warning_count - WARNINGS_SHOWN);
    free(ini->text);
    free(ini->sections);
    free(ini->keys);
}

const struct ini_section *ini_section(const struct ini *ini, const char *name)
{
    for (size_t i = 0; i < ini->section_count; i++) {
        if (strcasecmp(ini->sections[i].name, name) == 0)
            return &ini->sections[i];
    }
    return NULL;
}

const struct ini_key *ini_key(struct ini *ini, const struct ini_section *section, const char *name)
{
    const struct ini_key *first = NULL;
    for (size_t i = 0; section && i < section->key_count; i++) {
        const struct ini_key *key = &section->keys[i];
        if (strcasecmp(key->name, name) != 0)
            continue;
        if (!first)
            first = key;
        else if (strcmp(key->value, first->value) != 0)
            ini_warn(ini, key->line, "%s is given twice; the one on line %u is used", name, first->line);
    }
    return first;
}
