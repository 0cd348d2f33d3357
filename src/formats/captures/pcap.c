/*
 * pcap and pcapng files of SocketCAN interfaces. libpcap reads them, from a FILE that this module feeds.
 *
 * libpcap does not tell which of a pcapng file's interfaces a packet is from. So the feed hands over one
 * block at a time, and notes the interface on the way.
 */
#include <inttypes.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>
#include <stdio.h>
#include <stdio_ext.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "formats/captures/duplicates.h"
#include "formats/captures/fields.h"
#include "formats/on_demand.h"

/* NOLINTBEGIN(readability-identifier-naming) */
#define pcap_close ON_DEMAND(pcap_close)
#define pcap_datalink ON_DEMAND(pcap_datalink)
#define pcap_datalink_val_to_description_or_dlt ON_DEMAND(pcap_datalink_val_to_description_or_dlt)
#define pcap_fopen_offline_with_tstamp_precision ON_DEMAND(pcap_fopen_offline_with_tstamp_precision)
#define pcap_geterr ON_DEMAND(pcap_geterr)
#define pcap_next_ex ON_DEMAND(pcap_next_ex)
/* NOLINTEND(readability-identifier-naming) */

/* The numbers of pcapng. */
enum {
    BLOCK_INTERFACE = 1,
    BLOCK_ENHANCED_PACKET = 6,
    BLOCK_SECTION = 0x0A0D0D0A,
    BLOCK_SIZE_MIN = 12,
    INTERFACE_OPTIONS_AT = 16,
    OPTION_NAME = 2,
};

/* The numbers of SocketCAN. A packet is an id, a length, flags, two more bytes and the data. */
#define ERROR_FLAG UINT32_C(0x20000000)
enum {
    PROTOCOL_CAN = 0x0C,
    PROTOCOL_CAN_XL = 0x0E,
    PACKET_DATA_AT = 8,
    PACKET_SIZE = 16,
    FLAG_FD = 0x04, /* in the flags */
    FLAG_XL = 0x80, /* in place of the length */
};

/* Wireshark's link type "upper PDU": a list of tags, of which one names the protocol, and then the frame. */
enum {
    LINK_UPPER_PDU = 252,
    TAG_END = 0,
    TAG_PROTOCOL = 12,
    TAG_HEADER_SIZE = 4,
};

enum {
    FILE_HEADER_SIZE = 24,
    PACKET_HEADER_SIZE = 16,
    INTERFACES_MAX = 64,
};

struct pcap_reader {
    struct byte_stream *bytes;
    pcap_t *handle;
    unsigned count;
    uint64_t offset; /* of the packet or block that is being read */
    bool feed_has_ended;
    bool feed_has_failed;
    struct problem feed_problem;

    bool has_blocks; /* the file is pcapng */
    bool is_big_endian;
    uint64_t block_left;
    uint32_t interface; /* of the latest packet */
    uint32_t interface_count;
    char names[INTERFACES_MAX][CANDUMP_INTERFACE_MAX + 1]; /* empty where the file gives none */

    /* The kernel's numbers for the interfaces, in the order seen, in a capture of the interface "any". */
    uint32_t indices[INTERFACES_MAX];
    uint32_t index_count;

    struct duplicates duplicates;
};

static uint32_t be_get(const uint8_t *bytes, size_t size)
{
    return __builtin_bswap32((uint32_t)le_get(bytes, size)) >> (32 - 8 * size);
}

static bool has_magic(const uint8_t start[4])
{
    static const uint32_t magics[] = {0xA1B2C3D4, 0xA1B23C4D, BLOCK_SECTION};
    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        if (le_get(start, 4) == magics[i] || be_get(start, 4) == magics[i])
            return true;
    }
    return false;
}

static uint32_t block_number(const struct pcap_reader *reader, const uint8_t *bytes, size_t size)
{
    return reader->is_big_endian ? be_get(bytes, size) : (uint32_t)le_get(bytes, size);
}

static void note_interface(struct pcap_reader *reader, const uint8_t *block, size_t size)
{
    if (reader->interface_count == INTERFACES_MAX)
        return;
    char *name = reader->names[reader->interface_count++];
    *name = '\0';
    for (size_t at = INTERFACE_OPTIONS_AT, length; at + 4 <= size; at += 4 + (length + 3) / 4 * 4) {
        const char *text = (const char *)block + at + 4;
        length = min_size(block_number(reader, block + at + 2, 2), size - at - 4);
        if (block_number(reader, block + at, 2) == OPTION_NAME)
            field_set_interface(name, text, strnlen(text, length));
    }
    if (strcmp(name, "any") == 0)
        *name = '\0';
}

/* Looks at the block that comes next. Whatever is wrong with it is left for libpcap to find. */
static bool start_block(struct pcap_reader *reader)
{
    struct byte_view view;
    if (!byte_stream_peek(reader->bytes, BLOCK_SIZE_MIN, &view, &reader->feed_problem))
        return false;
    reader->offset = byte_stream_offset(reader->bytes);
    reader->block_left = BLOCK_SIZE_MIN;
    if (view.size < BLOCK_SIZE_MIN)
        return true;
    uint32_t type = block_number(reader, view.data, 4);
    if (type == BLOCK_SECTION) {
        reader->is_big_endian = view.data[8] == 0x1A;
        reader->interface_count = 0;
    }
    reader->block_left = max_size(block_number(reader, view.data + 4, 4), BLOCK_SIZE_MIN);
    reader->interface = type == BLOCK_ENHANCED_PACKET ? block_number(reader, view.data + 8, 4) : 0;
    if (type != BLOCK_INTERFACE)
        return true;
    size_t size = min_size((size_t)reader->block_left, BYTE_STREAM_PEEK_MAX);
    if (!byte_stream_peek(reader->bytes, size, &view, &reader->feed_problem))
        return false;
    note_interface(reader, view.data, min_size(view.size, size));
    return true;
}

static ssize_t feed(void *context, char *bytes, size_t room)
{
    struct pcap_reader *reader = context;
    struct byte_view view;
    reader->feed_has_failed = (reader->has_blocks && !reader->block_left && !start_block(reader)) ||
                              !byte_stream_peek(reader->bytes, 1, &view, &reader->feed_problem);
    if (reader->feed_has_failed)
        return -1;
    size_t count = min_size(view.size, room);
    if (reader->has_blocks) {
        count = min_size(count, (size_t)reader->block_left);
        reader->block_left -= count;
    }
    memcpy(bytes, view.data, count);
    byte_stream_take(reader->bytes, count);
    reader->feed_has_ended = !count;
    return (ssize_t)count;
}

static enum text_step fail(struct pcap_reader *reader, const char *why, struct problem *problem)
{
    if (reader->feed_has_ended) {
        byte_stream_mark_cut(reader->bytes);
        return TEXT_END;
    }
    if (reader->feed_has_failed)
        *problem = reader->feed_problem;
    else
        problem_at(problem, byte_stream_name(reader->bytes), 0,
                   "cannot read on after %u packets, at offset %" PRIu64 ": %s%s", reader->count,
                   reader->offset, why,
                   strstr(why, "first interface") ? "; capture only CAN interfaces, or all as \"any\"" : "");
    return TEXT_FAILED;
}

static enum text_step start(struct pcap_reader *reader, struct byte_stream *bytes, struct problem *problem)
{
    struct byte_view view;
    if (!byte_stream_peek(bytes, 4, &view, problem))
        return TEXT_FAILED;
    if (!on_demand_load((const char *const[]){"libpcap.so.0.8", "libpcap.so.1", NULL}, problem))
        return TEXT_FAILED;
    reader->bytes = bytes;
    reader->has_blocks = le_get(view.data, 4) == BLOCK_SECTION;
    FILE *file = fopencookie(reader, "r", (cookie_io_functions_t){.read = feed});
    if (!file)
        alloc_failed();
    __fsetlocking(file, FSETLOCKING_BYCALLER);
    char why[PCAP_ERRBUF_SIZE];
    reader->handle = pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, why);
    if (!reader->handle) {
        fclose(file);
        return fail(reader, why, problem);
    }
    reader->offset = FILE_HEADER_SIZE;
    int link = pcap_datalink(reader->handle);
    if (link == DLT_CAN_SOCKETCAN || link == DLT_LINUX_SLL || link == DLT_LINUX_SLL2 ||
        link == LINK_UPPER_PDU)
        return TEXT_LINE;
    problem_at(problem, byte_stream_name(bytes), 0,
               "this is a capture of %s, not of CAN; capture a SocketCAN interface such as can0",
               pcap_datalink_val_to_description_or_dlt(link));
    return TEXT_FAILED;
}

/* Returns what is wrong with the packet, or NULL. */
static const char *read_frame(struct byte_view packet, uint32_t id, struct capture_record *record)
{
    struct frame *frame = &record->frame;
    uint8_t length = packet.data[4];
    if (id & ERROR_FLAG && !(length & FLAG_XL))
        record->kind = CAPTURE_ERROR_FRAME;
    else if (length & FLAG_XL || packet.size > PACKET_SIZE)
        record->kind = CAPTURE_LONG_FRAME;
    if (record->kind != CAPTURE_FRAME)
        return NULL;
    if (!(id & FRAME_EXTENDED) && (id & FRAME_EXTENDED_MASK) > FRAME_STANDARD_MASK)
        return "the frame's 11-bit id is above 7FF";
    if (length > FRAME_BYTES || (!(id & FRAME_REMOTE) && length > packet.size - PACKET_DATA_AT))
        return "the frame has fewer bytes than its length says";
    frame->id = id;
    frame->length = length;
    memcpy(frame->data, packet.data + PACKET_DATA_AT, id & FRAME_REMOTE ? 0 : length);
    return NULL;
}

static uint32_t place_of_index(struct pcap_reader *reader, uint32_t index)
{
    uint32_t place = 0;
    while (place < reader->index_count && reader->indices[place] != index)
        place++;
    if (place == reader->index_count && place < INTERFACES_MAX)
        reader->indices[reader->index_count++] = index;
    return place;
}

static void name_interface(const struct pcap_reader *reader, uint32_t place, struct capture_record *record)
{
    field_set_channel(record, place, 0);
    if (reader->interface < reader->interface_count && *reader->names[reader->interface])
        memcpy(record->interface, reader->names[reader->interface], sizeof record->interface);
}

/* Linux's "cooked" link types have a header before the frame. libpcap gives the id in host byte order. */
static const char *read_cooked(struct pcap_reader *reader, bool is_version_2, struct byte_view packet,
                               struct capture_record *record)
{
    size_t header = is_version_2 ? SLL2_HDR_LEN : SLL_HDR_LEN;
    uint32_t protocol = packet.size < header ? 0 : be_get(packet.data + (is_version_2 ? 0 : 14), 2);
    if (protocol < PROTOCOL_CAN || protocol > PROTOCOL_CAN_XL) {
        record->kind = CAPTURE_STATUS;
        return NULL;
    }
    if (packet.size < header + PACKET_DATA_AT)
        return "the packet is too short for a frame";
    name_interface(reader,
                   is_version_2 ? place_of_index(reader, be_get(packet.data + 4, 4)) : reader->interface,
                   record);
    uint32_t id;
    memcpy(&id, packet.data + header, sizeof id);
    if (protocol != PROTOCOL_CAN)
        record->kind = CAPTURE_LONG_FRAME;
    const char *why = read_frame((struct byte_view){packet.data + header, packet.size - header}, id, record);
    if (duplicates_note(&reader->duplicates, record,
                        packet.data[is_version_2 ? 10 : 1] == LINUX_SLL_OUTGOING))
        record->kind = CAPTURE_DUPLICATE;
    return why;
}

/* editcap writes a candump log like this, with the id in the byte order of the file. */
static const char *read_upper_pdu(struct pcap_reader *reader, struct byte_view packet,
                                  struct capture_record *record)
{
    record->kind = CAPTURE_STATUS;
    size_t at = 0;
    for (uint32_t tag = TAG_PROTOCOL; tag != TAG_END;) {
        size_t length = packet.size < at + TAG_HEADER_SIZE ? 0 : be_get(packet.data + at + 2, 2);
        if (packet.size < at + TAG_HEADER_SIZE + length)
            return "the packet ends within its tags";
        tag = be_get(packet.data + at, 2);
        const char *name = (const char *)packet.data + at + TAG_HEADER_SIZE;
        if (tag == TAG_PROTOCOL && length && strncmp(name, "can-hostendian", length) == 0)
            record->kind = CAPTURE_FRAME;
        else if (tag == TAG_PROTOCOL && length && strncmp(name, "canfd", length) == 0)
            record->kind = CAPTURE_LONG_FRAME;
        at += TAG_HEADER_SIZE + length;
    }
    name_interface(reader, reader->interface, record);
    if (record->kind != CAPTURE_FRAME)
        return NULL;
    if (packet.size < at + PACKET_DATA_AT)
        return "the packet is too short for a frame";
    return read_frame((struct byte_view){packet.data + at, packet.size - at},
                      block_number(reader, packet.data + at, 4), record);
}

static const char *read_packet(struct pcap_reader *reader, const struct pcap_pkthdr *header,
                               const uint8_t *data, struct capture_record *record)
{
    struct byte_view packet = {data, header->caplen};
    /* A file has its seconds in 32 bits without a sign, and tv_usec holds nanoseconds here. */
    record->time = (uint32_t)header->ts.tv_sec * SECOND + (uint32_t)header->ts.tv_usec;
    int link = pcap_datalink(reader->handle);
    if (link == LINK_UPPER_PDU)
        return read_upper_pdu(reader, packet, record);
    if (link != DLT_CAN_SOCKETCAN)
        return read_cooked(reader, link == DLT_LINUX_SLL2, packet, record);
    if (packet.size < PACKET_DATA_AT)
        return "the packet is too short for a frame";
    name_interface(reader, reader->interface, record);
    /* Older programs leave arbitrary values in the flags and in the two bytes after them. */
    if (data[5] & FLAG_FD && data[5] < 2 * FLAG_FD && !data[6] && !data[7])
        record->kind = CAPTURE_LONG_FRAME;
    return read_frame(packet, be_get(data, 4), record);
}

static enum text_step read_record(void *state, struct byte_stream *bytes, struct capture_record *record,
                                  struct problem *problem)
{
    struct pcap_reader *reader = state;
    enum text_step step = reader->handle ? TEXT_LINE : start(reader, bytes, problem);
    if (step != TEXT_LINE)
        return step;
    struct pcap_pkthdr *header;
    const uint8_t *data;
    int status = pcap_next_ex(reader->handle, &header, &data);
    if (status == PCAP_ERROR_BREAK)
        return TEXT_END;
    const char *why = status == 1 ? read_packet(reader, header, data, record) : pcap_geterr(reader->handle);
    if (why)
        return fail(reader, why, problem);
    record->line = ++reader->count;
    if (!reader->has_blocks)
        reader->offset += PACKET_HEADER_SIZE + header->caplen;
    return TEXT_LINE;
}

static void release(void *state)
{
    struct pcap_reader *reader = state;
    if (reader->handle)
        pcap_close(reader->handle);
}

const struct capture_format capture_pcap = {
    .name = "pcap",
    .state_size = sizeof(struct pcap_reader),
    .keeps_times = true,
    .has_magic = has_magic,
    .read = read_record,
    .release = release,
};
