#include "rig/fault_table.h"

#include <string.h>

#include "base/number.h"

const struct fault_info *fault_table_info(enum common_fault fault)
{
    static const struct fault_info faults[COMMON_FAULTS] = {
        {"error-passive", FAULTS_DEVICE, NULL, "EMCY 8120h, and a transmit error counter of 128"},
        {"bus-off", FAULTS_DEVICE, NULL, "deaf and silent; EMCY 8140h when it ends"},
        {"store-fail", FAULTS_DEVICE, NULL, "nothing can be saved"},
        {"freeze", FAULTS_MECHANICAL, NULL, "the sensor stays where it is"},
        {"jump", FAULTS_MECHANICAL, "5deg", "the sensor is off by this much"},
        {"slip", FAULTS_MECHANICAL, "2%", "the sensor loses this share of each movement"},
        {"noise", FAULTS_MECHANICAL, "0.1deg", "the sensor is off by up to this much, either way"},
        {"backlash", FAULTS_MECHANICAL, "1deg", "the coupling has this much play in all"},
        {"mute", FAULTS_PROTOCOL, NULL, "sends nothing, but still listens"},
        {"no-heartbeat", FAULTS_PROTOCOL, NULL, "sends no heartbeat"},
        {"bad-toggle", FAULTS_PROTOCOL, NULL, "the guarding and SDO toggle bits stick"},
        {"sdo-drop", FAULTS_PROTOCOL, NULL, "SDO requests are ignored"},
        {"sdo-abort", FAULTS_PROTOCOL, "0x08000000", "SDO requests are refused with this code"},
        {"sdo-delay", FAULTS_PROTOCOL, "500ms", "SDO requests are carried out, but answered this late"},
        {"pdo-drop", FAULTS_PROTOCOL, "10%", "this share of the PDOs goes missing"},
        {"pdo-length", FAULTS_PROTOCOL, "2", "PDOs are cut or padded to this many bytes"},
        {"emcy", FAULTS_PROTOCOL, "0x5000", "an error with this code"},
        {"srdo-mismatch", FAULTS_SAFETY, NULL, "the inverted frame is wrong"},
        {"srdo-missing", FAULTS_SAFETY, NULL, "the inverted frame is absent"},
        {"srdo-late", FAULTS_SAFETY, "30ms", "the inverted frame comes this late"},
        {"srdo-order", FAULTS_SAFETY, NULL, "the inverted frame comes first"},
    };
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

bool fault_table_parse_argument(enum common_fault fault, const char *argument, struct real lead,
                                struct real *amount, struct problem *problem)
{
    nanos duration = 0;
    uint64_t length = 0;
    bool good;
    switch (fault) {
    case FAULT_JUMP:
    case FAULT_NOISE:
    case FAULT_BACKLASH:
        return parse_distance(argument, fault == FAULT_JUMP, lead, amount, problem);
    case FAULT_SLIP:
    case FAULT_PDO_DROP:
        return parse_share(argument, amount, problem);
    case FAULT_SDO_ABORT:
    case FAULT_EMCY:
        return parse_code(argument, fault == FAULT_EMCY ? UINT16_MAX : UINT32_MAX, amount, problem);
    case FAULT_SDO_DELAY:
    case FAULT_SRDO_LATE:
        good = number_parse_duration(argument, &duration, problem);
        *amount = real_of_int(duration);
        return good;
    case FAULT_PDO_LENGTH:
        good = number_parse_unsigned(argument, 0, FRAME_BYTES, &length, problem);
        *amount = real_of_unsigned(length);
        return good;
    default:
        *amount = real_of(0);
        return true;
    }
}
