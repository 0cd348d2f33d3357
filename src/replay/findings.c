#include "replay/findings.h"

#include <string.h>

#include "base/minmax.h"
#include "trace/value.h"

void findings_add(struct findings *findings, unsigned line, struct device *device, const char *text)
{
    struct strbuf out = {0};
    strbuf_add_printable(&out, findings->file);
    strbuf_addf(&out, ":%u: ", line);
    if (device) {
        trace_node(&(struct trace_subject){.device = device, .id = node_id(device_node(device))}, &out);
        strbuf_add(&out, " ");
    }
    strbuf_add(&out, text);
    findings_print(findings, out.data);
    strbuf_free(&out);
    findings->differences++;
}

void findings_print(const struct findings *findings, const char *line)
{
    for (size_t left = strlen(line), size; left; line += size, left -= size) {
        size = min_size(left, WRITER_RECORD_MAX);
        writer_add(findings->output, line, size);
    }
    writer_add(findings->output, "\n", 1);
}
