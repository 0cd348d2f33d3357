/* Finds the vendor's object for the node id by its name. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/ascii.h"
#include "formats/eds/import.h"

/* A word ends at anything but a letter, and at a change of letter case, as in "CANNodeIdValue". */
static bool is_word_boundary(const char *name, const char *at)
{
    if (at == name || !isalpha((unsigned char)at[-1]) || !isalpha((unsigned char)*at))
        return true;
    return isupper((unsigned char)*at) && (islower((unsigned char)at[-1]) || islower((unsigned char)at[1]));
}

/* Returns what follows the first of `words` that `text` starts with, or NULL. */
static const char *after_word(const char *text, const char *const *words, bool must_end)
{
    for (; *words; words++) {
        size_t length = strlen(*words);
        if (ascii_starts(text, *words) && (!must_end || is_word_boundary(text, text + length)))
            return text + length;
    }
    return NULL;
}

static const char *after_separators(const char *text)
{
    while (*text && *text != '#' && !isalnum((unsigned char)*text))
        text++;
    return text;
}

/* A name in one letter case, such as "SETNODEID", shows no word boundaries. */
static bool has_joined_node_id(const char *name)
{
    const char *at = strcasestr(name, "nodeid");
    return at && !ascii_starts(at, "nodeidle");
}

/* Returns whether `text` starts with words such as "node number" or "id of the node". */
static bool starts_with_node_id(const char *text)
{
    static const char *const nodes[] = {"node", "cannode", "canopennode", "knoten", NULL};
    static const char *const ids[] = {
        "id", "i.d",    "ident",   "identifier", "identification", "number", "num", "no", "nr",
        "nb", "nummer", "address", "adresse",    "addr",           "adress", "adr", "#",  NULL};
    static const char *const of_node[] = {"of node", "of the node", "of this node", NULL};
    const char *rest = after_word(text, nodes, false);
    if (rest)
        return after_word(after_separators(rest), ids, true);
    rest = after_word(text, ids, true);
    return rest && after_word(after_separators(rest), of_node, true);
}

static bool says_node_id(const char *name)
{
    for (const char *at = name; *at; at++)
        if (is_word_boundary(name, at) && starts_with_node_id(at))
            return true;
    return has_joined_node_id(name);
}

/* Returns whether another sub-index is writable too, or is itself named like the node id. */
static bool has_rival(const struct object *object, const struct entry *entry)
{
    for (const struct entry *other = object->entries; other < object->entries + object->entry_count; other++)
        if (other != entry && other->sub && (entry_writable(other) || says_node_id(other->name)))
            return true;
    return false;
}

/* An object may carry the name itself, and call its one writable sub-index "Value". */
static const char *node_id_name(const struct object *object, const struct entry *entry)
{
    if (!entry_writable(entry) || !type_is_integer(entry->type) || entry->type == TYPE_BOOLEAN ||
        (!entry->sub && object->entry_count > 1))
        return NULL;
    if (says_node_id(entry->name))
        return entry->name;
    return says_node_id(object->name) && !has_rival(object, entry) ? object->name : NULL;
}

/* Returns whether the name has a word that makes it something other than this node's own id. */
static bool is_other_id(const char *name)
{
    static const char *const words[] = {"offset",  "base",    "mask",    "min",    "max",
                                        "minimum", "maximum", "source",  "mode",   "default",
                                        "master",  "gateway", "partner", "remote", NULL};
    for (const char *at = name; *at; at++)
        if (is_word_boundary(name, at) && after_word(at, words, true))
            return true;
    return false;
}

struct id_candidates {
    struct entry *last;
    size_t count;
};

/* A name such as "NodeID offset" counts only if there is no plain one. */
void eds_recognise_node_id(struct eds_import *import)
{
    struct id_candidates plain = {0};
    struct id_candidates qualified = {0};
    PROFILE_FOR_EACH_OBJECT (object, import->profile) {
        for (size_t i = 0; eds_is_vendor_index(object->index) && i < object->entry_count; i++) {
            const char *name = node_id_name(object, &object->entries[i]);
            if (!name)
                continue;
            struct id_candidates *kind = is_other_id(name) ? &qualified : &plain;
            *kind = (struct id_candidates){&object->entries[i], kind->count + 1};
        }
    }
    struct id_candidates best = plain.count ? plain : qualified;
    if (best.count == 1) {
        best.last->role = ROLE_NODE_ID;
        best.last->role_guessed = true;
    } else if (best.count) {
        ini_warn(
            &import->ini, eds_origin(import, best.last).line,
            "%zu objects are named like the node id, so none of them sets it; in a profile with this file as "
            "its base, give the right one the role \"node-id\"",
            best.count);
    }
}
