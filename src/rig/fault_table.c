#include "rig/fault_table.h"

#include <assert.h>
#include <string.h>

#include "base/number.h"

const struct fault_info *fault_table_info(enum common_fault fault)
{
    static const struct fault_info faults[COMMON_FAULTS] = {
        [FAULT_ERROR_PASSIVE] = {"error-passive", FAULTS_DEVICE,
                                 .effect = "EMCY 8120h, and a transmit error counter of 128"},
        [FAULT_BUS_OFF] = {"bus-off", FAULTS_DEVICE, .effect = "deaf and silent; EMCY 8140h when it ends"},
        [FAULT_STORE_FAIL] = {"store-fail", FAULTS_DEVICE, .effect = "nothing can be saved"},
        [FAULT_MUTE] = {"mute", FAULTS_PROTOCOL, .effect = "sends nothing, but still listens"},
        [FAULT_NO_HEARTBEAT] = {"no-heartbeat", FAULTS_PROTOCOL, .effect = "sends no heartbeat"},
        [FAULT_BAD_TOGGLE] = {"bad-toggle", FAULTS_PROTOCOL,
                              .effect = "the guarding and SDO toggle bits stick"},
        [FAULT_SDO_DROP] = {"sdo-drop", FAULTS_PROTOCOL, .effect = "SDO requests are ignored"},
        [FAULT_SDO_ABORT] = {"sdo-abort", FAULTS_PROTOCOL, "0x08000000",
                             "SDO requests are refused with this code", .argument = FAULT_TAKES_ABORT_CODE},
        [FAULT_SDO_DELAY] = {"sdo-delay", FAULTS_PROTOCOL, "500ms",
                             "SDO requests are carried out, but answered this late",
                             .argument = FAULT_TAKES_DURATION},
        [FAULT_PDO_DROP] = {"pdo-drop", FAULTS_PROTOCOL, "10%", "this share of the PDOs goes missing",
                            .argument = FAULT_TAKES_SHARE},
        [FAULT_PDO_LENGTH] = {"pdo-length", FAULTS_PROTOCOL, "2", "PDOs are cut or padded to this many bytes",
                              .argument = FAULT_TAKES_LENGTH},
        [FAULT_EMCY] = {"emcy", FAULTS_PROTOCOL, "0x5000", "an error with this code",
                        .argument = FAULT_TAKES_EMCY_CODE},
        [FAULT_SRDO_MISMATCH] = {"srdo-mismatch", FAULTS_SAFETY, .effect = "the inverted frame is wrong"},
        [FAULT_SRDO_MISSING] = {"srdo-missing", FAULTS_SAFETY, .effect = "the inverted frame is absent"},
        [FAULT_SRDO_LATE] = {"srdo-late", FAULTS_SAFETY, "30ms", "the inverted frame comes this late",
                             .argument = FAULT_TAKES_DURATION},
        [FAULT_SRDO_ORDER] = {"srdo-order", FAULTS_SAFETY, .effect = "the inverted frame comes first"},
    };
    assert(faults[fault].name);
    return &faults[fault];
}

static bool parse_share(const char *word, struct real *fraction, struct problem *problem)
{
    const char *unit = number_scan_decimal(word, fraction);
    if (!unit || strcmp(unit, "%") != 0 || real_sign(*fraction) < 0 || real_less(real_of(100), *fraction))
        return problem_set(problem, "\"%.80s\" is no share; write one from 0%% to 100%%", word);
    *fraction = real_div(*fraction, real_of(100));
    return true;
}

static bool parse_distance(const char *word, bool is_signed, struct real lead, struct real *amount,
                           struct problem *problem)
{
    struct quantity distance;
    if (!quantity_parse(word, DIMENSION_DISTANCE, &distance, problem))
        return false;
    *amount = quantity_turns(distance, lead);
    return is_signed || real_sign(*amount) >= 0 || problem_set(problem, "%.80s must not be negative", word);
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

bool fault_table_parse_argument(enum fault_argument kind, const char *argument, struct real lead,
                                struct real *amount, struct problem *problem)
{
    nanos duration = 0;
    uint64_t length = 0;
    bool good;
    switch (kind) {
    case FAULT_TAKES_DISTANCE:
    case FAULT_TAKES_SIGNED_DISTANCE:
        return parse_distance(argument, kind == FAULT_TAKES_SIGNED_DISTANCE, lead, amount, problem);
    case FAULT_TAKES_SHARE:
        return parse_share(argument, amount, problem);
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
        *amount = real_of(0);
        return true;
    }
}
