#include "trace/lss.h"

#include <inttypes.h>

#include "canopen/protocol.h"

enum {
    FASTSCAN_RESTART = 0x80,
};

static const char *const address_parts[] = {"vendor id", "product code", "revision", "serial number"};
static const char *const identify_parts[] = {
    "vendor id",        "product code",         "lowest revision",
    "highest revision", "lowest serial number", "highest serial number"};

static uint32_t word_of(const uint8_t *data)
{
    return (uint32_t)le_get(data + 1, 4);
}

static void add_bit_timing(const uint8_t *data, struct strbuf *out)
{
    uint32_t bitrate = data[1] ? 0 : lss_bitrate(data[2]);
    if (bitrate)
        strbuf_addf(out, "configure bit rate %" PRIu32 " kbit/s", bitrate / 1000);
    else
        strbuf_addf(out, "configure bit rate: table %u, index %u", data[1], data[2]);
}

static void add_fastscan(const uint8_t *data, struct strbuf *out)
{
    if (data[5] == FASTSCAN_RESTART)
        strbuf_add(out, "fastscan: restart");
    else
        strbuf_addf(out, "fastscan: %s %08" PRIX32 "h, down to bit %u",
                    data[6] < 4 ? address_parts[data[6]] : "unknown part", word_of(data), data[5]);
}

/* Select, identify and inquire have one command for each part of the LSS address. */
static void add_address_request(const uint8_t *data, struct strbuf *out)
{
    uint8_t command = data[0];
    if (command >= LSS_SELECT_VENDOR && command <= LSS_SELECT_SERIAL)
        strbuf_addf(out, "select %s %08" PRIX32 "h", address_parts[command - LSS_SELECT_VENDOR],
                    word_of(data));
    else if (command >= LSS_IDENTIFY_VENDOR && command <= LSS_IDENTIFY_SERIAL_HIGH)
        strbuf_addf(out, "identify %s %08" PRIX32 "h", identify_parts[command - LSS_IDENTIFY_VENDOR],
                    word_of(data));
    else if (command >= LSS_INQUIRE_VENDOR && command <= LSS_INQUIRE_SERIAL)
        strbuf_addf(out, "inquire %s", address_parts[command - LSS_INQUIRE_VENDOR]);
    else
        strbuf_addf(out, "unknown command %02Xh", command);
}

static bool begin(const struct frame *frame, struct strbuf *out)
{
    strbuf_add(out, "LSS ");
    if (frame->length != FRAME_BYTES)
        strbuf_addf(out, "of the wrong length: %u, not 8", frame->length);
    return frame->length == FRAME_BYTES;
}

void trace_lss_request(const struct frame *frame, struct strbuf *out)
{
    const uint8_t *data = frame->data;
    if (!begin(frame, out))
        return;
    switch (data[0]) {
    case LSS_SWITCH_GLOBAL:
        strbuf_addf(out, "switch all nodes to %s",
                    data[1] > 1 ? "an unknown state" : (data[1] ? "configuration" : "waiting"));
        break;
    case LSS_CONFIGURE_ID:
        strbuf_addf(out, "configure node id %u", data[1]);
        break;
    case LSS_CONFIGURE_BIT_TIMING:
        add_bit_timing(data, out);
        break;
    case LSS_ACTIVATE_BIT_TIMING:
        strbuf_addf(out, "activate bit rate, delay %u ms", (unsigned)le_get(data + 1, 2));
        break;
    case LSS_STORE:
        strbuf_add(out, "store configuration");
        break;
    case LSS_IDENTIFY_UNCONFIGURED:
        strbuf_add(out, "identify unconfigured nodes");
        break;
    case LSS_FASTSCAN:
        add_fastscan(data, out);
        break;
    case LSS_INQUIRE_ID:
        strbuf_add(out, "inquire node id");
        break;
    default:
        add_address_request(data, out);
    }
}

/* `first_error` is what error code 1 means for this service. */
static void add_outcome(const uint8_t *data, const char *success, const char *first_error, struct strbuf *out)
{
    if (data[1] <= 1)
        strbuf_add(out, data[1] ? first_error : success);
    else if (data[0] == LSS_STORE && data[1] == 2)
        strbuf_add(out, "refused, the memory failed");
    else
        strbuf_addf(out, "refused, error %02Xh", data[1]);
}

void trace_lss_reply(const struct frame *frame, struct strbuf *out)
{
    const uint8_t *data = frame->data;
    if (!begin(frame, out))
        return;
    strbuf_add(out, "reply: ");
    switch (data[0]) {
    case LSS_CONFIGURE_ID:
        add_outcome(data, "node id accepted", "refused, node id out of range", out);
        break;
    case LSS_CONFIGURE_BIT_TIMING:
        add_outcome(data, "bit rate accepted", "refused, bit rate not supported", out);
        break;
    case LSS_STORE:
        add_outcome(data, "stored", "refused, storing not supported", out);
        break;
    case LSS_SELECTED:
        strbuf_add(out, "selected");
        break;
    case LSS_IDENTIFIED:
        strbuf_add(out, "identified");
        break;
    case LSS_IDENTIFIED_UNCONFIGURED:
        strbuf_add(out, "unconfigured");
        break;
    case LSS_INQUIRE_ID:
        strbuf_addf(out, "node id %u", data[1]);
        break;
    default:
        if (data[0] >= LSS_INQUIRE_VENDOR && data[0] <= LSS_INQUIRE_SERIAL)
            strbuf_addf(out, "%s %08" PRIX32 "h", address_parts[data[0] - LSS_INQUIRE_VENDOR], word_of(data));
        else
            strbuf_addf(out, "unknown command %02Xh", data[0]);
    }
}
