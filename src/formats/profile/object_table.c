#include "formats/profile/object_table.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "trace/trace.h"

/* An underscore inside a word, and an ampersand before a blank, mean nothing in Markdown. */
static bool is_markup(const char *text, const char *at)
{
    if (*at == '_')
        return at == text || !isalnum((unsigned char)at[-1]) || !isalnum((unsigned char)at[1]);
    return *at == '&' ? at[1] != ' ' : strchr("\\|<>[]*`~$", *at) != NULL;
}

/* Names and defaults come from users' files, and must stay text wherever the table is rendered. */
static void add_cell_text(const char *text, struct strbuf *out)
{
    struct strbuf plain = {0};
    strbuf_add_printable(&plain, text);
    for (const char *at = strbuf_text(&plain); *at; at++)
        strbuf_addf(out, is_markup(plain.data, at) ? "\\%c" : "%c", *at);
    strbuf_free(&plain);
}

static void add_default(const struct profile *profile, const struct entry *entry, struct strbuf *out)
{
    uint64_t bits = entry->factory.bits;
    struct strbuf text = {0};
    if (profile_entry_is_computed(profile, entry) && !bits)
        strbuf_add(&text, "live");
    else if (entry->role == ROLE_NODE_ID && profile->traits.node_id_offset)
        strbuf_addf(&text, "id - %u", profile->traits.node_id_offset);
    else if (entry->id_factor && !bits)
        strbuf_add(&text, "id");
    else if (entry->id_factor)
        strbuf_addf(&text, entry->id_factor > 1 ? "%" PRIX64 "h + %u × id" : "%" PRIX64 "h + id", bits,
                    entry->id_factor);
    else if (bits > 9 &&
             (trace_shows_in_hex(entry) || (entry->type == TYPE_U32 && bits > 0x1000000 && bits % 4096)))
        strbuf_addf(&text, "%" PRIX64 "h", bits);
    else
        value_format(entry->type, &entry->factory, &text);
    add_cell_text(strbuf_text(&text), out);
    strbuf_free(&text);
}

static const char *comma(const struct strbuf *notes)
{
    return notes->length ? "; " : "";
}

static void add_notes(const struct profile *profile, const struct entry *entry, struct strbuf *out)
{
    struct strbuf notes = {0};
    if (entry_writable(entry))
        entry_format_ranges(entry, &notes);
    if (entry->unit)
        strbuf_addf(&notes, "%s%s", notes.length ? " " : "", entry->unit);
    if (entry->same_as)
        strbuf_addf(&notes, "%ssame as %04Xh:%X", comma(&notes), entry->same_as >> 8, entry->same_as & 0xFF);
    if (entry->preoperational_only && entry_writable(entry))
        strbuf_addf(&notes, "%sPre-operational only", comma(&notes));
    if (entry->quick_bits)
        strbuf_addf(&notes, "%s%g ms with %" PRIX64 "h set, else %g ms", comma(&notes),
                    (double)entry->quick_time / MILLISECOND, entry->quick_bits,
                    (double)entry->write_time / MILLISECOND);
    else if (entry->write_time)
        strbuf_addf(&notes, "%sa write takes %g ms", comma(&notes), (double)entry->write_time / MILLISECOND);
    if (entry->configured) {
        strbuf_addf(&notes, "%sconfigured as ", comma(&notes));
        value_format(entry->type, entry->configured, &notes);
        strbuf_add(&notes, entry->configured_follows_id ? " + id" : "");
    }
    if (entry->mappable)
        strbuf_addf(&notes, "%smappable", comma(&notes));
    if (dictionary_slots(profile->dictionary)[entry->slot].stored)
        strbuf_addf(&notes, "%ssaved", comma(&notes));
    add_cell_text(strbuf_text(&notes), out);
    strbuf_free(&notes);
}

/* All but the address and the name. */
static void add_facts(const struct profile *profile, const struct entry *entry, struct strbuf *out)
{
    strbuf_addf(out, " | %s | %s | ", type_info(entry->type)->name, access_name(entry->access));
    add_default(profile, entry, out);
    strbuf_add(out, " | ");
    add_notes(profile, entry, out);
    strbuf_add(out, " |\n");
}

/* The length of a name without the number that it may end in. */
static size_t stem_of(const char *name)
{
    size_t length = strlen(name);
    while (length && strchr("0123456789 ", name[length - 1]))
        length--;
    return length;
}

/* Entries that differ only in their number share a row. Returns how many it has taken. */
static size_t add_row(const struct profile *profile, const struct entry *entry, size_t left,
                      struct strbuf *out)
{
    struct strbuf facts = {0};
    struct strbuf other = {0};
    add_facts(profile, entry, &facts);
    size_t count = 1;
    for (; count < left && entry[count].sub == entry->sub + count; count++) {
        strbuf_clear(&other);
        add_facts(profile, &entry[count], &other);
        if (strcmp(facts.data, other.data) != 0 || stem_of(entry[count].name) != stem_of(entry->name) ||
            strncmp(entry[count].name, entry->name, stem_of(entry->name)) != 0)
            break;
    }
    strbuf_addf(out, count > 1 ? "| %04X:%X-%X | " : "| %04X:%X | ", entry->index, entry->sub,
                entry[count - 1].sub);
    strbuf_clear(&other);
    entry_format_name(profile->dictionary, entry, &other);
    if (count > 1)
        other.data[stem_of(other.data)] = '\0';
    add_cell_text(strbuf_text(&other), out);
    strbuf_add(out, facts.data);
    strbuf_free(&facts);
    strbuf_free(&other);
    return count;
}

void object_table_write(const struct profile *profile, struct strbuf *out)
{
    strbuf_add(out,
               "| Object | Name | Type | Access | Default | Range and notes |\n|---|---|---|---|---|---|\n");
    PROFILE_FOR_EACH_OBJECT (object, profile)
        for (size_t i = 0; i < object->entry_count;)
            i += add_row(profile, &object->entries[i], object->entry_count - i, out);
}
