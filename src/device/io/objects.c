#include "device/io/objects.h"

#include "base/alloc.h"

#define SENSED (ROLE_IS_COMPUTED | ROLE_FOLLOWS_PLANT)

const struct class_role io_roles[IO_ROLES] = {
    [IO_INPUTS] = {.name = "inputs", .flags = SENSED | ROLE_IS_HEX, .label = "inputs"},
    [IO_INPUT_POLARITY] = {.name = "input-polarity", .flags = ROLE_IS_HEX},
    [IO_ANY_EDGE] = {.name = "any-edge", .flags = ROLE_IS_HEX},
    [IO_RISING_EDGE] = {.name = "rising-edge", .flags = ROLE_IS_HEX},
    [IO_FALLING_EDGE] = {.name = "falling-edge", .flags = ROLE_IS_HEX},
    [IO_OUTPUTS] = {.name = "outputs", .flags = ROLE_IS_PROCESS_DATA | ROLE_IS_HEX, .label = "outputs"},
    [IO_OUTPUT_POLARITY] = {.name = "output-polarity", .flags = ROLE_IS_HEX},
    [IO_ERROR_MODE] = {.name = "error-mode", .flags = ROLE_IS_HEX},
    [IO_ERROR_VALUE] = {.name = "error-value", .flags = ROLE_IS_HEX},
    [IO_OUTPUT_MASK] = {.name = "output-mask", .flags = ROLE_IS_HEX},
    [IO_DIGITAL_EVENTS] = {.name = "digital-events"},
    [IO_ANALOG_INPUT] = {.name = "analog-input", .flags = SENSED},
    [IO_ANALOG_TRIGGERS] = {.name = "analog-triggers", .flags = ROLE_IS_HEX},
    [IO_ANALOG_EVENTS] = {.name = "analog-events"},
    [IO_ANALOG_UPPER] = {.name = "analog-upper-limit"},
    [IO_ANALOG_LOWER] = {.name = "analog-lower-limit"},
    [IO_ANALOG_DELTA] = {.name = "analog-delta"},
    [IO_ANALOG_OUTPUT] = {.name = "analog-output", .flags = ROLE_IS_PROCESS_DATA},
    [IO_ANALOG_ERROR_MODE] = {.name = "analog-error-mode"},
    [IO_ANALOG_ERROR_VALUE] = {.name = "analog-error-value"},
};

/* A digital object exists with 8, 16, 32 or 1 channels to an entry. All four show the same channels. */
static const uint16_t digital_indices[IO_BIT_ROLES][4] = {
    [IO_INPUTS] = {0x6000, 0x6100, 0x6120, 0x6020},
    [IO_INPUT_POLARITY] = {0x6002, 0x6102, 0x6122, 0x6030},
    [IO_ANY_EDGE] = {0x6006, 0x6106, 0x6126, 0x6050},
    [IO_RISING_EDGE] = {0x6007, 0x6107, 0x6127, 0x6060},
    [IO_FALLING_EDGE] = {0x6008, 0x6108, 0x6128, 0x6070},
    [IO_OUTPUTS] = {0x6200, 0x6300, 0x6320, 0x6220},
    [IO_OUTPUT_POLARITY] = {0x6202, 0x6302, 0x6322, 0x6240},
    [IO_ERROR_MODE] = {0x6206, 0x6306, 0x6326, 0x6250},
    [IO_ERROR_VALUE] = {0x6207, 0x6307, 0x6327, 0x6260},
    [IO_OUTPUT_MASK] = {0x6208, 0x6308, 0x6328, 0x6270},
};

enum {
    SINGLE_BITS = 3, /* the column of the objects with one channel to an entry */
};

/* Analogue values exist with 16, 32 and 8 bits, at different scales. The first that a device has is used. */
static const uint16_t analog_inputs[] = {0x6401, 0x6402, 0x6400};
static const uint16_t analog_outputs[] = {0x6411, 0x6412, 0x6410};

static const struct class_binding other_objects[] = {
    {0x6005, SUB_PLAIN, IO_DIGITAL_EVENTS},  {0x6421, SUB_ANY, IO_ANALOG_TRIGGERS},
    {0x6423, SUB_PLAIN, IO_ANALOG_EVENTS},   {0x6424, SUB_ANY, IO_ANALOG_UPPER},
    {0x6425, SUB_ANY, IO_ANALOG_LOWER},      {0x6426, SUB_ANY, IO_ANALOG_DELTA},
    {0x6443, SUB_ANY, IO_ANALOG_ERROR_MODE}, {0x6444, SUB_ANY, IO_ANALOG_ERROR_VALUE},
};

struct io_span io_span_of(const struct entry *entry)
{
    uint8_t role = entry->application_role;
    bool is_single = role >= IO_BIT_ROLES || entry->type == TYPE_BOOLEAN ||
                     entry->index == digital_indices[role][SINGLE_BITS];
    unsigned count = is_single ? 1 : 8U * type_info(entry->type)->size;
    return (struct io_span){entry->sub ? (entry->sub - 1U) * count : 0, count};
}

unsigned io_channel_count(const struct profile *profile, enum io_role role)
{
    unsigned count = 0;
    PROFILE_FOR_EACH_ENTRY (entry, profile) {
        if (entry->application_role != role || entry->same_as)
            continue;
        struct io_span span = io_span_of(entry);
        count = span.first + span.count > count ? span.first + span.count : count;
    }
    return count;
}

uint8_t io_standard_default(enum io_role role)
{
    if (role == IO_ANALOG_TRIGGERS)
        return IO_TRIGGER_UPPER | IO_TRIGGER_LOWER | IO_TRIGGER_DELTA;
    return role == IO_ANY_EDGE || role == IO_ERROR_MODE || role == IO_OUTPUT_MASK ||
           role == IO_DIGITAL_EVENTS || role == IO_ANALOG_ERROR_MODE;
}

/* Returns 0 if the device has none of them as an array. */
static uint16_t first_present(const struct profile *profile, const uint16_t *indices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (dictionary_find(profile->dictionary, indices[i], 1))
            return indices[i];
    return 0;
}

bool io_fits(const struct profile *profile)
{
    return first_present(profile, digital_indices[IO_INPUTS], COUNT_OF(*digital_indices)) ||
           first_present(profile, digital_indices[IO_OUTPUTS], COUNT_OF(*digital_indices)) ||
           first_present(profile, analog_inputs, COUNT_OF(analog_inputs)) ||
           first_present(profile, analog_outputs, COUNT_OF(analog_outputs));
}

static void bind_array(uint16_t index, enum io_role role, const struct object *object, struct entry *entry)
{
    class_bind_standard(&(struct class_binding){index, SUB_ANY, (uint8_t)role}, 1, object, entry);
}

void io_bind(const struct profile *profile, const struct object *object, struct entry *entry)
{
    for (enum io_role role = IO_INPUTS; role < IO_BIT_ROLES; role++)
        for (size_t i = 0; i < COUNT_OF(*digital_indices); i++)
            bind_array(digital_indices[role][i], role, object, entry);
    bind_array(first_present(profile, analog_inputs, COUNT_OF(analog_inputs)), IO_ANALOG_INPUT, object,
               entry);
    bind_array(first_present(profile, analog_outputs, COUNT_OF(analog_outputs)), IO_ANALOG_OUTPUT, object,
               entry);
    class_bind_standard(other_objects, COUNT_OF(other_objects), object, entry);

    enum io_role role = entry->application_role;
    if (role < IO_INPUTS || entry->same_as || !type_is_integer(entry->type))
        return;
    struct io_span span = io_span_of(entry);
    if (span.first + span.count > IO_DIGITAL_MAX)
        entry->application_role = CLASS_ROLE_INERT;
    else if (entry->lacks_default && !entry->factory.bits && io_standard_default(role))
        entry->factory.bits =
            role < IO_BIT_ROLES ? UINT64_MAX >> (64 - span.count) : io_standard_default(role);
}

static void list_channels(const struct profile *profile, struct strbuf *out)
{
    static const struct {
        enum io_role role;
        const char *name;
    } kinds[] = {
        {IO_INPUTS, "digital input"},
        {IO_OUTPUTS, "digital output"},
        {IO_ANALOG_INPUT, "analogue input"},
        {IO_ANALOG_OUTPUT, "analogue output"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        unsigned count = io_channel_count(profile, kinds[i].role);
        if (count)
            strbuf_addf(out, "%u %s%s, ", count, kinds[i].name, count > 1 ? "s" : "");
    }
}

bool io_finish(struct profile *profile, struct problem *problem)
{
    bool has_channels = io_channel_count(profile, IO_INPUTS) || io_channel_count(profile, IO_OUTPUTS) ||
                        io_channel_count(profile, IO_ANALOG_INPUT) ||
                        io_channel_count(profile, IO_ANALOG_OUTPUT);
    return has_channels || problem_set(problem, "this is no CiA 401 I/O module: it has no inputs in 6000h or "
                                                "6401h, and no outputs in 6200h or 6411h");
}

void io_list_functions(const struct profile *profile, struct strbuf *out)
{
    list_channels(profile, out);
    if (profile_find_role(profile, IO_INPUT_POLARITY) || profile_find_role(profile, IO_OUTPUT_POLARITY))
        strbuf_add(out, "polarity, ");
    if (profile_find_role(profile, IO_ANY_EDGE) || profile_find_role(profile, IO_RISING_EDGE))
        strbuf_add(out, "edge masks, ");
    if (profile_find_role(profile, IO_ANALOG_TRIGGERS))
        strbuf_add(out, "triggers, ");
    if (profile_find_role(profile, IO_ERROR_VALUE) || profile_find_role(profile, IO_ANALOG_ERROR_VALUE))
        strbuf_add(out, "error values, ");
}
