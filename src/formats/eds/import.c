#include "formats/eds/import.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "formats/eds/value.h"

const char *eds_keep_name(struct eds_import *import, const char *text)
{
    size_t length = strnlen(text, EDS_NAME_MAX);
    /* Cut between characters, and leave no space at the end. */
    while (length && (((uint8_t)text[length] & 0xC0) == 0x80 || text[length - 1] == ' '))
        length--;
    return dictionary_keep(import->dictionary, text, length);
}

uint32_t eds_key_number(struct eds_import *import, const struct ini_section *section, const char *name,
                        uint32_t high, uint32_t otherwise)
{
    const struct ini_key *key = ini_key(&import->ini, section, name);
    uint32_t number = otherwise;
    if (key && !eds_parse_unsigned(key->value, high, &number))
        ini_warn(&import->ini, key->line, "%s \"%.40s\" is not a number from 0 to %u; it is skipped", name,
                 key->value, high);
    return number;
}

struct entry *eds_integer(struct eds_import *import, uint16_t index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(import->dictionary, index, sub);
    return entry && type_is_integer(entry->type) ? dictionary_put(import->dictionary, index, sub) : NULL;
}

struct entry *eds_add(struct eds_import *import, const char *object_name, struct entry model)
{
    struct object *object = dictionary_put_object(import->dictionary, model.index);
    bool is_new = !object->entry_count;
    if (is_new)
        object->name = model.sub ? object_name : model.name;
    if (model.sub) {
        if (object->code != OBJECT_ARRAY)
            object->code = OBJECT_RECORD;
        struct entry *count = dictionary_put(import->dictionary, model.index, 0);
        if (is_new)
            count->name = "Highest sub-index supported";
        if (count->type == TYPE_U8 && count->factory.bits < model.sub)
            count->factory.bits = model.sub;
    }
    struct entry *entry = dictionary_put(import->dictionary, model.index, model.sub);
    *entry = model;
    return entry;
}

/* The sections decide which objects exist, so a list that disagrees with them gets only a warning. */
static void check_list(struct eds_import *import, const struct ini_section *list, bool *listed)
{
    const struct ini_key *stated = NULL;
    uint32_t count = 0;
    for (size_t i = 0; i < list->key_count; i++) {
        const struct ini_key *key = &list->keys[i];
        uint32_t index;
        if (strcasecmp(key->name, "SupportedObjects") == 0) {
            stated = key;
        } else if (eds_parse_unsigned(key->value, UINT16_MAX, &index)) {
            count++;
            listed[index] = true;
            if (index >= 0x1000 && !dictionary_object(import->dictionary, (uint16_t)index))
                ini_warn(&import->ini, key->line, "%04Xh is listed but has no section; it does not exist",
                         index);
        }
    }
    uint32_t number;
    if (stated && (!eds_parse_unsigned(stated->value, UINT32_MAX, &number) || number != count))
        ini_warn(&import->ini, stated->line, "[%s] says %.20s objects but lists %u", list->name,
                 stated->value, count);
}

void eds_check_lists(struct eds_import *import)
{
    static const char *const names[] = {"MandatoryObjects", "OptionalObjects", "ManufacturerObjects"};
    bool *listed = xcalloc(UINT16_MAX + 1, sizeof *listed);
    bool has_lists = false;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const struct ini_section *list = ini_section(&import->ini, names[i]);
        if (list)
            check_list(import, list, listed);
        has_lists |= list != NULL;
    }
    for (size_t i = 0; has_lists && i < import->origin_count; i++) {
        uint32_t index = import->origins[i].address >> 8;
        if (!listed[index])
            ini_warn(&import->ini, import->origins[i].line,
                     "%04Xh is in no list of objects; it exists all the same", index);
        listed[index] = true;
    }
    free(listed);
}
