/* Frames as a pcap capture with the link type LINKTYPE_CAN_SOCKETCAN, which Wireshark reads. */
#pragma once

#include "base/nanos.h"
#include "can/frame.h"

enum {
    PCAP_HEADER_SIZE = 24,
    PCAP_RECORD_SIZE = 32,
};

void pcap_put_header(uint8_t out[PCAP_HEADER_SIZE]);
/* `time` counts from 1970. */
void pcap_put_record(uint8_t out[PCAP_RECORD_SIZE], nanos time, const struct frame *frame);
