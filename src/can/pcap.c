#include "can/pcap.h"

#include <string.h>

#define MAGIC_MICROSECONDS UINT32_C(0xA1B2C3D4)

enum {
    VERSION_MAJOR = 2,
    VERSION_MINOR = 4,
    LINKTYPE_CAN_SOCKETCAN = 227,
    PACKET_SIZE = 16,
};

void pcap_put_header(uint8_t out[PCAP_HEADER_SIZE])
{
    memset(out, 0, PCAP_HEADER_SIZE);
    le_put(out, 4, MAGIC_MICROSECONDS);
    le_put(out + 4, 2, VERSION_MAJOR);
    le_put(out + 6, 2, VERSION_MINOR);
    le_put(out + 16, 4, PACKET_SIZE);
    le_put(out + 20, 4, LINKTYPE_CAN_SOCKETCAN);
}

void pcap_put_record(uint8_t out[PCAP_RECORD_SIZE], nanos time, const struct frame *frame)
{
    le_put(out, 4, (uint64_t)(time / SECOND));
    le_put(out + 4, 4, (uint64_t)(time % SECOND / MICROSECOND));
    le_put(out + 8, 4, PACKET_SIZE);
    le_put(out + 12, 4, PACKET_SIZE);

    /* A struct can_frame, but with the id and its flags in network byte order. */
    uint8_t *packet = out + PCAP_RECORD_SIZE - PACKET_SIZE;
    memset(packet, 0, PACKET_SIZE);
    le_put(packet, 4, __builtin_bswap32(frame->id));
    packet[4] = frame->length;
    if (!(frame->id & FRAME_REMOTE))
        memcpy(packet + 8, frame->data, frame->length);
}
