/* Logs why a node refuses a request, and why it has gone silent. The lines are rate-limited. */
#pragma once

#include "rig/rig.h"

/* What has been logged about a device, so that it is not repeated. */
struct device_log {
    uint32_t bitrate;
    bool is_deaf;
    uint64_t last_refusal; /* a hash of the reason */
    nanos refused_at;
};

void device_log_refusal(struct device *device, const char *reason);
/* Logs a note on a request that the node has accepted. */
void device_log_remark(struct device *device, enum severity severity, const char *text);
/* Explains an LSS request that no node acts on, since none is in the configuration state. */
void device_log_unheard_lss(struct bus *bus, const struct frame *request);
/* Logs that the node's bit rate has changed, or no longer agrees with the bus's. */
void device_log_bitrate(struct device *device);
