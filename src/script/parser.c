#include "script/parser.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "rig/node_names.h"

struct node_search {
    const struct rig *rig;
    struct node_list *nodes;
};

static bool add_node(void *context, const char *name, struct problem *problem)
{
    const struct node_search *search = context;
    struct node_list *nodes = search->nodes;
    struct device *device = rig_find_device(search->rig, name, problem);
    for (size_t i = 0; device && i < nodes->count; i++)
        if (nodes->items[i] == device)
            return true;
    if (device)
        *ARRAY_APPEND(nodes->items, nodes->count) = device;
    return device != NULL;
}

bool parser_take_nodes(struct parser *parser, struct node_list *nodes)
{
    if (words_accept(&parser->words, ALL_NODES)) {
        for (size_t i = 0; i < rig_device_count(parser->rig); i++)
            *ARRAY_APPEND(nodes->items, nodes->count) = rig_device(parser->rig, i);
        return nodes->count || problem_set(parser->words.problem, "the rig has no node");
    }
    const char *list = words_take(&parser->words, "a node's id or name");
    return list && node_names_expand(list, add_node, &(struct node_search){parser->rig, nodes},
                                     parser->words.problem);
}

const struct entry *parser_entry(const struct device *device, struct object_address address)
{
    return dictionary_find(device_profile(device)->dictionary, address.index, address.sub);
}

/* Returns why the entry cannot be used like this, or NULL. */
static const char *obstacle_to_use(const struct entry *entry, enum object_use use)
{
    if (!entry)
        return "does not exist (abort 06020000h or 06090011h)";
    if (use == USE_WRITE && !entry_writable(entry))
        return "is read-only (abort 06010002h)";
    return use == USE_READ && entry->access == ACCESS_WO ? "is write-only (abort 06010001h)" : NULL;
}

bool parser_take_object(struct parser *parser, const struct node_list *nodes, enum object_use use,
                        struct object_address *address)
{
    struct problem *problem = parser->words.problem;
    const char *word = words_take(&parser->words, "an object, such as 6004:0");
    if (!word || !number_parse_address(word, &address->index, &address->sub, problem))
        return false;
    for (size_t i = 0; i < nodes->count; i++) {
        const struct device *device = nodes->items[i];
        const char *reason = obstacle_to_use(parser_entry(device, *address), use);
        if (reason)
            return problem_set(problem, "node %s (%s): %04Xh:%X %s", device_name(device),
                               device_profile(device)->name, address->index, address->sub, reason);
    }
    return true;
}

struct rig_shaft *parser_take_shaft(struct parser *parser)
{
    const char *name = words_take(&parser->words, "a shaft's name, such as main");
    return name ? rig_find_shaft(parser->rig, name, parser->words.problem) : NULL;
}

struct bus *parser_take_bus(struct parser *parser)
{
    const char *name = words_take(&parser->words, "a bus's name");
    return name ? rig_find_bus(parser->rig, name, parser->words.problem) : NULL;
}

bool parser_take_turns(struct parser *parser, const struct rig_shaft *shaft, enum dimension dimension,
                       turns *value, bool *is_linear)
{
    static const char *const examples[] = {
        [DIMENSION_DISTANCE] = "a distance, such as 90deg or 100mm",
        [DIMENSION_SPEED] = "a speed, such as 60rpm or 200mm/s",
        [DIMENSION_ACCELERATION] = "an acceleration, such as 120rpm/s or 500mm/s2",
    };
    words_cut(&parser->words);
    const char *word = words_take_quantity(&parser->words, examples[dimension]);
    struct quantity quantity;
    if (!word || !quantity_parse(word, dimension, &quantity, parser->words.problem))
        return false;
    *value = quantity_turns(quantity, shaft_lead(rig_shaft_kinematics(shaft)));
    if (is_linear)
        *is_linear = quantity.linear;
    return true;
}

const char *parser_strip_bus(struct parser *parser, const char *word, struct bus **bus)
{
    const char *slash = strchr(word, '/');
    *bus = NULL;
    if (!slash)
        return word;
    char *name = xmemdup(word, (size_t)(slash - word));
    *bus = rig_find_bus(parser->rig, name, parser->words.problem);
    free(name);
    return *bus ? slash + 1 : NULL;
}

bool parser_frame_id(struct parser *parser, const char *word, uint32_t *frame_id)
{
    if (!number_parse_hex(word, FRAME_EXTENDED_MASK, frame_id, parser->words.problem))
        return false;
    if (*frame_id > FRAME_STANDARD_MASK || strspn(word, "0123456789abcdefABCDEF") == 8)
        *frame_id |= FRAME_EXTENDED;
    return true;
}

const struct named_signal *parser_find_signal(const struct parser *parser, const char *name)
{
    const struct named_signal *signal = parser->new_signals ? signals_find(parser->new_signals, name) : NULL;
    return signal ? signal : signals_find(rig_signals(parser->rig), name);
}

bool parser_value(enum data_type type, const char *text, struct value *value, struct strbuf *storage,
                  struct problem *problem)
{
    static const char *const signatures[] = {"save", "load"};
    for (size_t i = 0; type == TYPE_U32 && i < COUNT_OF(signatures); i++) {
        if (strcasecmp(text, signatures[i]) == 0) {
            *value = (struct value){.bits = le_get((const uint8_t *)signatures[i], 4)};
            return true;
        }
    }
    return value_parse(type, text, value, storage, problem);
}
