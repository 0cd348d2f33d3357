#include "rig/fault_table.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "base/spelling.h"
#include "rig/device_state.h"
#include "rig/rig_shaft.h"

static const struct fault_info node_faults[NODE_FAULT_KINDS] = {
    [FAULT_ERROR_PASSIVE] = {"error-passive", FAULTS_DEVICE,
                             .effect = "EMCY 8120h, and a transmit error counter of 128"},
    [FAULT_BUS_OFF] = {"bus-off", FAULTS_DEVICE,
                       .effect = "the node cannot send or receive; EMCY 8140h when it ends"},
    [FAULT_STORE_FAIL] = {"store-fail", FAULTS_DEVICE, .effect = "nothing can be saved", .is_counted = true},
    [FAULT_MUTE] = {"mute", FAULTS_PROTOCOL, .effect = "sends nothing, but still listens",
                    .is_counted = true},
    [FAULT_NO_HEARTBEAT] = {"no-heartbeat", FAULTS_PROTOCOL, .effect = "sends no heartbeat",
                            .is_counted = true},
    [FAULT_BAD_TOGGLE] = {"bad-toggle", FAULTS_PROTOCOL, .effect = "the guarding and SDO toggle bits stick",
                          .is_counted = true},
    [FAULT_SDO_DROP] = {"sdo-drop", FAULTS_PROTOCOL, .effect = "SDO requests are ignored", .is_counted = true,
                        .takes_object = true},
    [FAULT_SDO_ABORT] = {"sdo-abort", FAULTS_PROTOCOL, "0x08000000",
                         "SDO requests are refused with this code", .argument = FAULT_TAKES_ABORT_CODE,
                         .is_counted = true, .takes_object = true},
    [FAULT_SDO_DELAY] = {"sdo-delay", FAULTS_PROTOCOL, "500ms",
                         "SDO requests are carried out, but answered this late",
                         .argument = FAULT_TAKES_DURATION, .is_counted = true, .takes_object = true},
    [FAULT_PDO_DROP] = {"pdo-drop", FAULTS_PROTOCOL, "10%", "this share of the PDOs goes missing",
                        .argument = FAULT_TAKES_SHARE, .is_counted = true},
    [FAULT_PDO_LENGTH] = {"pdo-length", FAULTS_PROTOCOL, "2", "PDOs are cut or padded to this many bytes",
                          .argument = FAULT_TAKES_LENGTH, .is_counted = true},
    [FAULT_EMCY] = {"emcy", FAULTS_PROTOCOL, "0x5000", "an error with this code",
                    .argument = FAULT_TAKES_EMCY_CODE, .is_counted = true},
    [FAULT_NOT_READY] = {"not-ready", FAULTS_PROTOCOL, "2s",
                         "ignores everything for this long after each boot-up",
                         .argument = FAULT_TAKES_DURATION, .is_extra = true, .is_counted = true},
    [FAULT_SRDO_MISMATCH] = {"srdo-mismatch", FAULTS_SAFETY, .effect = "the inverted frame is wrong",
                             .is_counted = true},
    [FAULT_SRDO_MISSING] = {"srdo-missing", FAULTS_SAFETY, .effect = "the inverted frame is absent",
                            .is_counted = true},
    [FAULT_SRDO_LATE] = {"srdo-late", FAULTS_SAFETY, "30ms", "the inverted frame comes this late",
                         .argument = FAULT_TAKES_DURATION, .is_counted = true},
    [FAULT_SRDO_ORDER] = {"srdo-order", FAULTS_SAFETY, .effect = "the inverted frame comes first",
                          .is_counted = true},
};

/* A fault of one bit or one channel needs at least one, and its example must be among them. */
static bool fit_range(const struct profile *profile, struct fault *fault)
{
    enum fault_argument kind = fault->info.argument;
    if (kind != FAULT_TAKES_BIT && kind != FAULT_TAKES_CHANNEL)
        return true;
    fault->range = profile->device_class->fault_range(profile, fault->row);
    if (strtoul(fault->info.example, NULL, 10) >= fault->range)
        fault->info.example = kind == FAULT_TAKES_BIT ? "0" : "1";
    return fault->range;
}

/* Returns a row of the three tables, one after the other. Returns false if this device lacks that fault. */
static bool read_row(const struct profile *profile, size_t row, struct fault *fault)
{
    const struct device_class *device_class = profile->device_class;
    if (row < profile->error_count) {
        const struct device_error *error = &profile->errors[row];
        *fault =
            (struct fault){{error->name, FAULTS_DEVICE, .effect = error->meaning}, OWNER_PROFILE, .row = row};
        return error->cause == CAUSE_FAULT || error->cause >= CAUSE_ACK_ERROR;
    }
    row -= profile->error_count;
    if (row < device_class->fault_count) {
        *fault = (struct fault){device_class->faults[row], OWNER_CLASS, .row = row};
        return fit_range(profile, fault);
    }
    row -= device_class->fault_count;
    *fault = (struct fault){node_faults[row], OWNER_NODE, .row = row};
    return fault->info.group != FAULTS_SAFETY || dictionary_object(profile->dictionary, INDEX_SRDO);
}

static size_t find_name(const struct fault_table *table, const char *name)
{
    size_t number = 0;
    while (number < table->count && strcasecmp(table->faults[number].info.name, name) != 0)
        number++;
    return number;
}

/* An error of the profile hides a fault of the same name. */
static struct fault_table *make_table(const struct profile *profile)
{
    size_t rows = profile->error_count + profile->device_class->fault_count + NODE_FAULT_KINDS;
    struct fault_table *table = xcalloc(1, sizeof *table);
    struct fault fault;
    for (enum fault_group group = 0; group < FAULT_GROUPS; group++)
        for (size_t row = 0; row < rows; row++)
            if (read_row(profile, row, &fault) && fault.info.group == group &&
                find_name(table, fault.info.name) == table->count)
                *ARRAY_APPEND(table->faults, table->count) = fault;
    return table;
}

struct fault_table *fault_table_get(const struct rig *rig, const struct profile *profile)
{
    struct fault_table *table = NULL;
    for (size_t i = rig_device_count(rig); !table && i--;)
        if (rig_device(rig, i)->profile == profile)
            table = rig_device(rig, i)->fault_table;
    table = table ? table : make_table(profile);
    table->users++;
    return table;
}

void fault_table_release(struct fault_table *table)
{
    if (--table->users)
        return;
    free(table->faults);
    free(table);
}

size_t device_fault_count(const struct device *device)
{
    return device->fault_table->count;
}

struct fault_info device_fault_info(const struct device *device, size_t number)
{
    return device->fault_table->faults[number].info;
}

bool device_find_fault(const struct device *device, const char *name, size_t *number, struct problem *problem)
{
    const struct fault *faults = device->fault_table->faults;
    size_t count = device->fault_table->count;
    *number = find_name(device->fault_table, name);
    if (*number < count)
        return true;
    struct spelling spelling = {.word = name};
    struct strbuf names = {0};
    for (size_t i = 0; i < count; i++) {
        spelling_offer(&spelling, faults[i].info.name);
        strbuf_addf(&names, "%s%s", i ? ", " : "", faults[i].info.name);
    }
    char *hint = spelling.nearest ? xasprintf("; did you mean \"%s\"?", spelling.nearest) : xstrdup(".");
    problem_set(problem, "node %s (%s) has no fault \"%.80s\"%s It has: %s", device_name(device),
                device->profile->name, name, hint, strbuf_text(&names));
    free(hint);
    strbuf_free(&names);
    return false;
}

static bool parse_share(const char *word, bool is_signed, struct real *fraction, struct problem *problem)
{
    const char *unit = number_scan_decimal(word, fraction);
    if (!unit || strcmp(unit, "%") != 0 || (!is_signed && real_sign(*fraction) < 0) ||
        real_less(real_of(100), real_abs(*fraction)))
        return problem_set(problem, "\"%.80s\" is no share; write one from %d%% to 100%%", word,
                           is_signed ? -100 : 0);
    *fraction = real_div(*fraction, real_of(100));
    return true;
}

static bool parse_motion(const struct device *device, const char *word, enum fault_argument kind,
                         struct real *amount, struct problem *problem)
{
    struct quantity quantity;
    if (!quantity_parse(word, kind == FAULT_TAKES_SPEED ? DIMENSION_SPEED : DIMENSION_DISTANCE, &quantity,
                        problem))
        return false;
    *amount = quantity_turns(quantity, shaft_lead(rig_shaft_kinematics(device->shaft)));
    return kind != FAULT_TAKES_DISTANCE || real_sign(*amount) >= 0 ||
           problem_set(problem, "%.80s must not be negative", word);
}

static bool parse_part(const struct device *device, const struct fault *fault, const char *word,
                       struct real *amount, struct problem *problem)
{
    unsigned first = fault->info.argument == FAULT_TAKES_CHANNEL;
    uint64_t number;
    if (!number_parse_unsigned(word, first, first + fault->range - 1, &number, problem))
        return problem_set(problem, "node %s (%s) has no %s %.80s for the fault %s; it has %u to %u",
                           device_name(device), device->profile->name, first ? "channel" : "bit", word,
                           fault->info.name, first, first + fault->range - 1);
    *amount = real_of_unsigned(number - first);
    return true;
}

/* Manuals print codes such as 06090030 and FF05 without a mark, and neither can be meant as decimal. */
static bool parse_code(const char *word, uint32_t highest, struct real *amount, struct problem *problem)
{
    size_t length = strlen(word);
    bool is_bare_hex = strspn(word, "0123456789abcdefABCDEF") == length &&
                       (strspn(word, "0123456789") < length || (*word == '0' && length == 8));
    uint32_t hex = 0;
    uint64_t code = 0;
    if (is_bare_hex ? !number_parse_hex(word, highest, &hex, problem)
                    : !number_parse_unsigned(word, 0, highest, &code, problem))
        return false;
    *amount = real_of_unsigned(hex | code);
    return real_sign(*amount) > 0 || problem_set(problem, "the code 0 means no error; give another");
}

static bool parse_amount(const struct device *device, const struct fault *fault, const char *argument,
                         struct real *amount, struct problem *problem)
{
    enum fault_argument kind = fault->info.argument;
    nanos duration = 0;
    uint64_t length = 0;
    bool good;
    switch (kind) {
    case FAULT_TAKES_DISTANCE:
    case FAULT_TAKES_SIGNED_DISTANCE:
    case FAULT_TAKES_SPEED:
        return parse_motion(device, argument, kind, amount, problem);
    case FAULT_TAKES_SHARE:
    case FAULT_TAKES_SIGNED_SHARE:
        return parse_share(argument, kind == FAULT_TAKES_SIGNED_SHARE, amount, problem);
    case FAULT_TAKES_EMCY_CODE:
    case FAULT_TAKES_ABORT_CODE:
        return parse_code(argument, kind == FAULT_TAKES_EMCY_CODE ? UINT16_MAX : UINT32_MAX, amount, problem);
    case FAULT_TAKES_DURATION:
        good = number_parse_duration(argument, &duration, problem);
        *amount = real_of_int(duration);
        return good;
    case FAULT_TAKES_LENGTH:
        good = number_parse_unsigned(argument, 0, FRAME_BYTES, &length, problem);
        *amount = real_of_unsigned(length);
        return good;
    default:
        return parse_part(device, fault, argument, amount, problem);
    }
}

bool fault_table_parse_argument(const struct device *device, size_t number, const char *argument,
                                struct real *amount, struct problem *problem)
{
    const struct fault *fault = &device->fault_table->faults[number];
    struct fault_info info = fault->info;
    *amount = real_of(0);
    if (argument && !info.example)
        return problem_set(problem,
                           "the fault %s takes no argument, but \"%.80s\" follows it; a time needs \"for\"",
                           info.name, argument);
    if (!argument && info.example)
        return problem_set(problem, "the fault %s needs an argument, as in \"fault %s %s\"", info.name,
                           info.name, info.example);
    return !argument || parse_amount(device, fault, argument, amount, problem);
}

bool device_check_fault(const struct device *device, const struct fault_request *request,
                        struct problem *problem)
{
    const struct fault_options *options = &request->options;
    const struct fault *fault = &device->fault_table->faults[request->number];
    const char *name = fault->info.name;
    uint16_t index = (uint16_t)(options->address >> 8);
    uint8_t sub = (uint8_t)options->address;
    if (options->times && !fault->info.is_counted)
        return problem_set(
            problem,
            "the fault %s does not act on single frames, so it takes no count; give it a time with \"for\"",
            name);
    if (options->address && !fault->info.takes_object)
        return problem_set(
            problem, "the fault %s cannot act on one object; sdo-drop, sdo-abort and sdo-delay can", name);
    if (options->address && !dictionary_find(device->profile->dictionary, index, sub))
        return problem_set(problem, "node %s (%s) has no object %04Xh:%X", device_name(device),
                           device->profile->name, index, sub);
    if ((options->has_data || options->period) && (fault->owner != OWNER_NODE || fault->row != FAULT_EMCY))
        return problem_set(problem, "only the fault emcy takes \"data\" and \"every\", and %s does not",
                           name);
    if (options->times > 1 && fault->info.argument == FAULT_TAKES_EMCY_CODE && !options->period)
        return problem_set(problem, "an EMCY that comes several times needs a period, as in \"every 10ms\"");
    struct real amount;
    return fault_table_parse_argument(device, request->number, request->argument, &amount, problem);
}

bool device_fault_code_needs_warning(const struct device *device, size_t number, const char *argument)
{
    struct fault fault = device->fault_table->faults[number];
    if (!argument || argument[strspn(argument, "0123456789")])
        return false;
    return (fault.info.argument == FAULT_TAKES_EMCY_CODE && strlen(argument) == 4) ||
           (fault.info.argument == FAULT_TAKES_ABORT_CODE && strlen(argument) == 7);
}
