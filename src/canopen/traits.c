#include "canopen/traits.h"

#include "can/bitrate.h"
#include "canopen/protocol.h"

struct traits traits_standard(void)
{
    return (struct traits){
        .highest_id = NODE_ID_MAX,
        .bitrates = {10000, 20000, 50000, 125000, 250000, 500000, 800000, 1000000},
        .bitrate_count = 8,
        .factory_bitrate = 250000,
        .lss = LSS_FULL,
        .sdo_segmented = true,
        .sdo_block = true,
        .sdo_size_abort = ABORT_SIZE,
        .sdo_timeout = SECOND,
        .guarding = true,
        .guarding_emcy = true,
        .restricted_cob_ids = true,
        .pdo_on_change = true,
        .pdo_timer_restarts = true,
        .rtr_samples_at_sync = true,
        .rpdo_dummies = UINT32_MAX,
        .error_register_bits = 0xFF,
        .history_empty_aborts = true,
        .restore = RESTORE_PERMANENT,
    };
}

uint8_t traits_bitrate_code(const struct traits *traits, uint32_t bitrate)
{
    for (uint8_t i = 0; i < traits->bitrate_count; i++)
        if (bitrate_is_same(bitrate, traits->bitrates[i]))
            return i + 1;
    return 0;
}

uint8_t traits_bitrate_to_value(const struct traits *traits, uint32_t bitrate)
{
    for (uint8_t code = 0; code < traits->bitrate_code_count; code++)
        if (bitrate_is_same(bitrate, traits->bitrate_codes[code]))
            return code;
    return traits_bitrate_code(traits, bitrate);
}

uint32_t traits_value_to_bitrate(const struct traits *traits, uint64_t value)
{
    if (traits->bitrate_code_count)
        return value < traits->bitrate_code_count ? traits->bitrate_codes[value] : 0;
    return value && value <= traits->bitrate_count ? traits->bitrates[value - 1] : 0;
}
