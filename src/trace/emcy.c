#include "trace/emcy.h"

#include "base/alloc.h"

/* CiA 301 7.2.7. A code is looked up as it is, then by its high byte, then by its first digit. */
static const struct {
    uint16_t code;
    const char *meaning;
} standard_errors[] = {
    {0x1000, "generic error"},
    {0x2000, "current"},
    {0x2100, "input current"},
    {0x2200, "internal current"},
    {0x2300, "output current"},
    {0x2310, "continuous over-current"},
    {0x3000, "voltage"},
    {0x3100, "mains voltage"},
    {0x3200, "internal voltage"},
    {0x3220, "DC link under-voltage"},
    {0x3300, "output voltage"},
    {0x4000, "temperature"},
    {0x4100, "ambient temperature"},
    {0x4200, "device temperature"},
    {0x4310, "drive too hot"},
    {0x5000, "device hardware"},
    {0x6000, "device software"},
    {0x6100, "internal software"},
    {0x6200, "user software"},
    {0x6300, "data set"},
    {0x7000, "additional modules"},
    {0x8000, "monitoring"},
    {0x8100, "communication"},
    {0x8110, "CAN overrun"},
    {EMCY_ERROR_PASSIVE, "CAN error passive"},
    {EMCY_LIFE_GUARD, "life guard or heartbeat error"},
    {EMCY_BUS_OFF_RECOVERED, "recovered from bus-off"},
    {0x8150, "CAN id collision"},
    {0x8200, "protocol error"},
    {EMCY_PDO_TOO_SHORT, "PDO too short"},
    {0x8220, "PDO too long"},
    {0x8230, "MPDO's object not available"},
    {EMCY_SYNC_LENGTH, "unexpected SYNC length"},
    {EMCY_RPDO_TIMEOUT, "RPDO time-out"},
    {0x8611, "following error"},
    {0x9000, "external error"},
    {0xF000, "additional functions"},
    {0xFF00, "device-specific error"},
};

static const char *meaning_of(const struct profile *profile, uint16_t code)
{
    static const uint16_t masks[] = {0xFFFF, 0xFF00, 0xF000};
    if (code == EMCY_NO_ERROR)
        return "error reset";
    for (size_t i = 0; profile && i < profile->error_count; i++) {
        const struct device_error *error = &profile->errors[i];
        if (error->code == code)
            return error->meaning ? error->meaning : error->name;
    }
    for (size_t m = 0; m < COUNT_OF(masks); m++)
        for (size_t i = 0; i < COUNT_OF(standard_errors); i++)
            if (standard_errors[i].code == (code & masks[m]))
                return standard_errors[i].meaning;
    return "unknown error";
}

static void add_status(const uint8_t data[FRAME_BYTES], struct strbuf *out)
{
    bool is_bus_error = data[1] >> 4 == 8 && data[2] & REGISTER_COMMUNICATION;
    if (is_bus_error)
        strbuf_addf(out, ", transmit errors %u, receive errors %u", data[3], data[4]);
    else
        strbuf_addf(out, ", alarms %04Xh, warnings %04Xh", (unsigned)le_get(data + 3, 2),
                    (unsigned)le_get(data + 5, 2));
}

void trace_emcy(const struct trace_subject *subject, const struct frame *frame, struct strbuf *out)
{
    trace_node(subject, out);
    if (frame->length != FRAME_BYTES) {
        strbuf_addf(out, " EMCY of the wrong length: %u, not 8", frame->length);
        return;
    }
    const struct profile *profile = subject->device ? device_profile(subject->device) : NULL;
    uint16_t code = (uint16_t)le_get(frame->data, 2);
    const char *meaning = meaning_of(profile, code);
    strbuf_addf(out, " EMCY %04Xh: ", code);
    strbuf_add_printable(out, meaning);
    strbuf_addf(out, "; error register %02Xh", frame->data[2]);
    if (profile && profile->emcy_carries_status)
        add_status(frame->data, out);
}
