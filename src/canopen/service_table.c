#include "canopen/service_table.h"

#include "base/alloc.h"
#include "canopen/node_state.h"

enum service_flag {
    NUMBER = 1,   /* the service reads its entries as unsigned numbers */
    COMPUTED = 2, /* the service works their values out when they are read */
    COMMAND = 4,  /* a write goes to storage_command() */
    CHANNELS = 8, /* a write may change the frame ids that the node uses */
};

/* The objects from `first` to `last` belong to one service. Either function may be NULL. */
struct service_row {
    uint16_t first;
    uint16_t last;
    unsigned flags;
    abort_code (*check)(const struct node *node, const struct write *write, struct problem *why);
    void (*written)(struct node *node, const struct entry *entry);
};

// clang-format off
static const struct service_row by_index[] = {
    {INDEX_DEVICE_TYPE,        INDEX_DEVICE_TYPE,        0,                 NULL,                NULL},
    {INDEX_ERROR_REGISTER,     INDEX_ERROR_REGISTER,     NUMBER | COMPUTED, NULL,                NULL},
    {INDEX_ERROR_HISTORY,      INDEX_ERROR_HISTORY,      NUMBER | COMPUTED, emcy_check_history,  emcy_history_written},
    {INDEX_SYNC_COB_ID,        INDEX_SYNC_COB_ID,        NUMBER | CHANNELS, sync_check_cob_id,   sync_written},
    {INDEX_SYNC_PERIOD,        INDEX_SYNC_PERIOD,        NUMBER,            NULL,                sync_written},
    {INDEX_SYNC_WINDOW,        INDEX_SYNC_WINDOW,        NUMBER,            NULL,                NULL},
    {INDEX_DEVICE_NAME,        INDEX_SOFTWARE_VERSION,   0,                 NULL,                NULL},
    {INDEX_GUARD_TIME,         INDEX_LIFE_TIME_FACTOR,   NUMBER,            NULL,                guarding_written},
    {INDEX_STORE,              INDEX_RESTORE,            NUMBER | COMMAND,  NULL,                NULL},
    {INDEX_EMCY_COB_ID,        INDEX_EMCY_COB_ID,        NUMBER | CHANNELS, emcy_check_cob_id,   NULL},
    {INDEX_EMCY_INHIBIT,       INDEX_EMCY_INHIBIT,       NUMBER,            NULL,                NULL},
    {INDEX_HEARTBEAT_CONSUMER, INDEX_HEARTBEAT_CONSUMER, NUMBER | CHANNELS, heartbeat_check,     heartbeat_written},
    {INDEX_HEARTBEAT_TIME,     INDEX_HEARTBEAT_TIME,     NUMBER,            NULL,                heartbeat_written},
    {INDEX_IDENTITY,           INDEX_IDENTITY,           NUMBER,            NULL,                NULL},
    {INDEX_SYNC_OVERFLOW,      INDEX_SYNC_OVERFLOW,      NUMBER,            sync_check_overflow, sync_written},
    {INDEX_VERIFY,             INDEX_VERIFY,             NUMBER,            NULL,                NULL},
    {INDEX_ERROR_BEHAVIOUR,    INDEX_ERROR_BEHAVIOUR,    NUMBER,            nmt_check_behaviour, NULL},
    {INDEX_SDO_SERVER,         INDEX_SDO_SERVER,         0,                 NULL,                NULL},
    {INDEX_SDO_SERVER + 1,     INDEX_SDO_SERVER_LAST,    NUMBER | CHANNELS, sdo_check,           sdo_written},
    {INDEX_SRDO,               INDEX_RPDO - 1,           NUMBER | CHANNELS, srdo_check,          srdo_written},
    {INDEX_RPDO,               INDEX_RPDO_MAPPING - 1,   NUMBER | CHANNELS, pdo_check,           rpdo_written},
    {INDEX_RPDO_MAPPING,       INDEX_TPDO - 1,           NUMBER | CHANNELS, mapping_check,       rpdo_written},
    {INDEX_TPDO,               INDEX_TPDO_MAPPING - 1,   NUMBER | CHANNELS, pdo_check,           NULL},
    {INDEX_TPDO_MAPPING,       INDEX_PDO_END - 1,        NUMBER | CHANNELS, mapping_check,       NULL},
    {INDEX_NMT_STARTUP,        INDEX_NMT_STARTUP,        NUMBER,            NULL,                NULL},
};
// clang-format on

/* These jobs have no standard index. */
static const struct service_row by_role[ROLE_COUNT] = {
    [ROLE_NODE_ID] = {.flags = NUMBER, .check = nmt_check_node_id},
    [ROLE_BITRATE] = {.flags = NUMBER, .check = controller_check_bitrate},
    [ROLE_ERROR_COUNTERS] = {.flags = NUMBER | COMPUTED},
    [ROLE_ERROR_RANKING] = {.flags = NUMBER | COMPUTED},
    [ROLE_TPDO1_REPEAT] = {.flags = NUMBER},
    [ROLE_TPDO2_REPEAT] = {.flags = NUMBER},
    [ROLE_TPDO1_TIMER] = {.flags = NUMBER},
    [ROLE_SAVE] = {.flags = NUMBER | COMMAND},
};

/* An entry that no service uses gets the empty row of ROLE_NONE. */
static const struct service_row *row_of(const struct entry *entry)
{
    bool may_have_row = entry->role == ROLE_NONE && entry->index <= by_index[COUNT_OF(by_index) - 1].last;
    for (size_t i = 0; may_have_row && i < COUNT_OF(by_index); i++)
        if (entry->index >= by_index[i].first && entry->index <= by_index[i].last)
            return &by_index[i];
    return &by_role[entry->role];
}

bool service_uses(const struct traits *traits, const struct entry *entry)
{
    const struct service_row *row = row_of(entry);
    return row->first == INDEX_GUARD_TIME ? traits->guarding : row != &by_role[ROLE_NONE];
}

bool service_computes(const struct entry *entry)
{
    return row_of(entry)->flags & COMPUTED;
}

bool service_is_command(const struct entry *entry)
{
    return row_of(entry)->flags & COMMAND;
}

bool service_needs_number(const struct entry *entry)
{
    return row_of(entry)->flags & NUMBER;
}

abort_code service_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct service_row *row = row_of(write->entry);
    return row->check ? row->check(node, write, why) : ABORT_NONE;
}

void service_written(struct node *node, const struct entry *written)
{
    const struct entry *entry = dictionary_slots(node->dictionary)[written->slot].entry;
    const struct service_row *row = row_of(entry);
    if (row->written)
        row->written(node, entry);
    /* The TPDOs see every write: any entry may be mapped, or be another name for an event timer. */
    tpdo_written(node, entry);
    if (row->flags & CHANNELS)
        node_announce(node, CHANGED_CHANNELS);
}
