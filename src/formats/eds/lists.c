/* [MandatoryObjects] and its kin. The sections decide what exists; a list that disagrees is only a warning.
 */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "formats/eds/import.h"
#include "formats/eds/value.h"

static void check_list(struct import *import, const struct ini_section *list, bool *listed)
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

void eds_check_lists(struct import *import)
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
