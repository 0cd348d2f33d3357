/* Finds the vendor's object for the node id by its name. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "formats/eds/import.h"

/* A word ends at anything but a letter, and where the letter case starts a new one, as in "CANNodeIdValue".
 */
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
        if (strncasecmp(text, *words, length) == 0 && (!must_end || is_word_boundary(text, text + length)))
            return text + length;
    }
    return NULL;
}

static bool says_node_id(const char *name)
{
    static const char *const nodes[] = {"node", "cannode", "canopennode", "knoten", NULL};
    static const char *const ids[] = {"id",     "identifier", "number",  "num",  "no",     "nr",
                                      "nummer", "address",    "adresse", "addr", "adress", NULL};
    for (const char *at = name; *at; at++) {
        const char *rest = is_word_boundary(name, at) ? after_word(at, nodes, false) : NULL;
        while (rest && *rest && !isalnum((unsigned char)*rest))
            rest++;
        if (rest && after_word(rest, ids, true))
            return true;
    }
    return false;
}

/* "Master node id" is the id of some other node, and "Node id offset" is no id at all. */
static bool means_something_else(const char *name)
{
    static const char *const words[] = {"master", "partner", "remote", "producer", "consumer", "offset"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasestr(name, words[i]))
            return true;
    return false;
}

/* An object with a single sub-index may carry the name itself, and call that sub-index "Value". */
static const char *node_id_name(const struct object *object, const struct entry *entry)
{
    if (!entry_writable(entry) || !type_is_integer(entry->type) || entry->type == TYPE_BOOLEAN ||
        (!entry->sub && object->entry_count > 1))
        return NULL;
    if (says_node_id(entry->name))
        return entry->name;
    return object->entry_count == 2 && says_node_id(object->name) ? object->name : NULL;
}

void eds_recognise_node_id(struct eds_import *import)
{
    struct entry *found = NULL;
    size_t count = 0;
    for (const struct object *object = dictionary_next(import->dictionary, EDS_FIRST_VENDOR_INDEX - 1);
         object && object->index < EDS_FIRST_PROFILE_INDEX;
         object = dictionary_next(import->dictionary, object->index)) {
        for (size_t i = 0; i < object->entry_count; i++) {
            const char *name = node_id_name(object, &object->entries[i]);
            count += name != NULL;
            if (name && !means_something_else(name))
                found = &object->entries[i];
        }
    }
    if (found && count == 1) {
        found->role = ROLE_NODE_ID;
        found->role_guessed = true;
    }
}
