#include "formats/eds/import.h"

#include <string.h>

#include "formats/eds/value.h"

const char *eds_keep_name(struct import *import, const char *text)
{
    size_t length = strnlen(text, EDS_NAME_MAX);
    /* Cut between characters, and leave no space at the end. */
    while (length && (((uint8_t)text[length] & 0xC0) == 0x80 || text[length - 1] == ' '))
        length--;
    return dictionary_keep(import->dictionary, text, length);
}

uint32_t eds_key_number(struct import *import, const struct ini_section *section, const char *name,
                        uint32_t high, uint32_t otherwise)
{
    const struct ini_key *key = ini_key(&import->ini, section, name);
    uint32_t number = otherwise;
    if (key && !eds_parse_unsigned(key->value, high, &number))
        ini_warn(&import->ini, key->line, "%s \"%.40s\" is not a number from 0 to %u; it is skipped", name,
                 key->value, high);
    return number;
}

struct entry *eds_integer(struct import *import, uint16_t index, uint8_t sub)
{
    const struct entry *entry = dictionary_find(import->dictionary, index, sub);
    if (!entry || type_info(entry->type)->kind == KIND_REAL || entry_holds_bytes(entry))
        return NULL;
    return dictionary_put(import->dictionary, index, sub);
}

struct entry *eds_add(struct import *import, const char *object_name, struct entry model)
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
