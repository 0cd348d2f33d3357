#include "canopen/protocol.h"

#include "base/alloc.h"

const char *nmt_state_name(enum nmt_state state)
{
    switch (state) {
    case NMT_INITIALISING:
        return "Initialising";
    case NMT_STOPPED:
        return "Stopped";
    case NMT_OPERATIONAL:
        return "Operational";
    case NMT_PREOPERATIONAL:
        return "Pre-operational";
    case NMT_OFF:
        return "Off";
    }
    return "unknown";
}

const char *abort_code_meaning(abort_code code)
{
    static const struct {
        abort_code code;
        const char *meaning;
    } meanings[] = {
        {ABORT_TOGGLE, "toggle bit did not alternate"},
        {ABORT_TIMEOUT, "transfer timed out"},
        {ABORT_COMMAND, "unknown command"},
        {ABORT_BLOCK_SIZE, "wrong block size"},
        {ABORT_SEQUENCE, "wrong sequence number"},
        {ABORT_CRC, "wrong CRC"},
        {ABORT_MEMORY, "out of memory"},
        {ABORT_ACCESS, "unsupported access"},
        {ABORT_WRITE_ONLY, "object is write-only"},
        {ABORT_READ_ONLY, "object is read-only"},
        {ABORT_NO_OBJECT, "no such object"},
        {ABORT_NOT_MAPPABLE, "object cannot be mapped"},
        {ABORT_PDO_LENGTH, "mapping is too long for a PDO"},
        {ABORT_INCOMPATIBLE, "parameters do not fit together"},
        {0x06040047, "internal incompatibility"},
        {0x06060000, "hardware error"},
        {ABORT_SIZE, "wrong size"},
        {ABORT_TOO_LONG, "too many bytes"},
        {ABORT_TOO_SHORT, "too few bytes"},
        {ABORT_NO_SUB, "no such sub-index"},
        {ABORT_RANGE, "value out of range"},
        {0x06090031, "value too high"},
        {0x06090032, "value too low"},
        {0x06090036, "maximum is below minimum"},
        {0x060A0023, "no SDO connection available"},
        {ABORT_GENERAL, "general error"},
        {ABORT_NOT_STORED, "cannot be transferred or stored"},
        {0x08000021, "not possible under local control"},
        {ABORT_STATE, "not possible in this state"},
        {0x08000023, "no object dictionary"},
        {ABORT_NO_DATA, "no data"},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (meanings[i].code == code)
            return meanings[i].meaning;
    return NULL;
}

uint32_t lss_bitrate(uint8_t index)
{
    static const uint32_t table[] = {1000000, 800000, 500000, 250000, 125000, 0, 50000, 20000, 10000};
    return index < COUNT_OF(table) ? table[index] : 0;
}

uint16_t protocol_crc16(const uint8_t *bytes, size_t size)
{
    uint16_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc ^= (uint16_t)(bytes[i] << 8);
        for (int bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0));
    }
    return crc;
}

bool cob_id_is_reserved(uint16_t index, uint32_t id)
{
    if ((id >= 0x581 && id <= 0x5FF) || (id >= 0x601 && id <= 0x67F))
        return index <= INDEX_SDO_SERVER || index > INDEX_SDO_SERVER_LAST;
    return id <= 0x07F || (id >= 0x101 && id <= 0x180) || (id >= 0x6E0 && id <= 0x6FF) ||
           (id >= 0x701 && id <= 0x7FF);
}
