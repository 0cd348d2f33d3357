#include "canopen/behaviour.h"

#include "canopen/protocol.h"

bool service_needs_number(const struct entry *entry)
{
    switch (entry->index) {
    case INDEX_ERROR_REGISTER:
    case INDEX_ERROR_HISTORY:
    case INDEX_SYNC_COB_ID:
    case INDEX_SYNC_PERIOD:
    case INDEX_GUARD_TIME:
    case INDEX_LIFE_TIME_FACTOR:
    case INDEX_STORE:
    case INDEX_RESTORE:
    case INDEX_EMCY_COB_ID:
    case INDEX_EMCY_INHIBIT:
    case INDEX_HEARTBEAT_CONSUMER:
    case INDEX_HEARTBEAT_TIME:
    case INDEX_IDENTITY:
    case INDEX_SYNC_OVERFLOW:
    case INDEX_ERROR_BEHAVIOUR:
    case INDEX_NMT_STARTUP:
        return true;
    default:
        return entry->role != ROLE_NONE || (entry->index >= INDEX_SRDO && entry->index < INDEX_PDO_END);
    }
}

bool service_uses(const struct traits *traits, const struct entry *entry)
{
    if (entry->index == INDEX_GUARD_TIME || entry->index == INDEX_LIFE_TIME_FACTOR)
        return traits->guarding;
    bool identity = entry->index == INDEX_DEVICE_TYPE || entry->index == INDEX_SDO_SERVER ||
                    (entry->index >= INDEX_DEVICE_NAME && entry->index <= INDEX_SOFTWARE_VERSION);
    return identity || service_needs_number(entry);
}

bool service_computes(const struct entry *entry)
{
    return entry->index == INDEX_ERROR_REGISTER || entry->index == INDEX_ERROR_HISTORY ||
           entry->role == ROLE_ERROR_COUNTERS || entry->role == ROLE_ERROR_RANKING;
}
