/* Fills in the variables of a fault's texts. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/rig_shaft.h"
#include "script/time_text.h"
#include "search/audit/faults.h"

enum {
    STORM_FRAMES = 300, /* more than a counter of 8 bits holds */
    OFTEN_BITS = 500,   /* between two repeated frames, so that they take a quarter of the bus */
    REVERSAL_SECONDS_MAX = 8,
};

#define LOAD_WITH_ROOM 0.4

struct expansion {
    const struct model *model;
    const struct model_node *node;
    const struct fault_target *target;
    struct strbuf *out;
};

double audit_wrap_speed(const struct model_node *node)
{
    return fabs(node->shaft_speed) > 0.01 ? fabs(node->shaft_speed) : 1;
}

/* Only a shaft that nothing else moves or limits can be taken to the wrap. */
static bool can_wrap(const struct expansion *expansion)
{
    static const char *const words[] = {"follow", "limits", "load", "brake", "coupled"};
    const struct model *model = expansion->model;
    const struct rig_shaft *shaft = device_shaft(expansion->node->device);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (audit_scenario_has_shaft_line(model->scenario, rig_shaft_name(shaft), words[i]))
            return false;
    for (size_t i = 0; i < model->node_count; i++)
        if (model->nodes[i].is_drive && device_shaft(model->nodes[i].device) == shaft)
            return false;
    return expansion->node->wrap.turns_per_count != 0 && model_can_stop(model);
}

/* Starts the shaft so that the position wraps soon after the master has settled. */
static bool add_wrap(const struct expansion *expansion, double direction)
{
    const struct model_node *node = expansion->node;
    if (!can_wrap(expansion) || node->wrap.is_preset)
        return false;
    const char *shaft = rig_shaft_name(device_shaft(node->device));
    double speed = copysign(audit_wrap_speed(node), direction * node->wrap.turns_per_count);
    double seconds = ceil((double)expansion->model->steady / SECOND * 10) / 10 + 0.2;
    strbuf_addf(expansion->out, "shaft %s hold %.7grev\nshaft %s spin %.6grpm", shaft,
                node->wrap.zero - speed * seconds, shaft, speed * 60);
    return true;
}

/* After a preset, the wrap can only be reached from where the master has put the position. */
static bool add_reversal(const struct expansion *expansion)
{
    const struct model_node *node = expansion->node;
    double there = node->shaft_speed * (double)expansion->model->steady / SECOND;
    double speed = copysign(audit_wrap_speed(node), node->wrap.zero - there);
    double seconds = ceil((node->wrap.zero - there) / speed + 1.5);
    if (!can_wrap(expansion) || !node->wrap.is_preset || seconds > REVERSAL_SECONDS_MAX)
        return false;
    for (int turn = 0; turn < 2; turn++)
        strbuf_addf(expansion->out, "%sshaft %s spin %.6grpm accel %.6grpm/s\nwait %.0fs", turn ? "\n" : "",
                    rig_shaft_name(device_shaft(node->device)), (turn ? -speed : speed) * 60,
                    fabs(speed) * 120, seconds + turn);
    return true;
}

static bool add_id(const struct expansion *expansion, uint32_t id)
{
    strbuf_addf(expansion->out, "%03X", id);
    return id && id <= FRAME_STANDARD_MASK;
}

static bool add_address(const struct expansion *expansion, uint32_t address)
{
    strbuf_addf(expansion->out, "%04X:%X", address >> 8, address & UINT8_MAX);
    return address;
}

static bool add_short_length(const struct expansion *expansion)
{
    const struct model_node *node = expansion->node;
    unsigned length = FRAME_BYTES;
    for (size_t i = 0; i < node->pdo_count; i++)
        length = node->pdos[i].first_length < length ? node->pdos[i].first_length : length;
    strbuf_addf(expansion->out, "%u", length - 1);
    return node->pdo_count && length > 1;
}

static nanos repeat_period(const struct expansion *expansion)
{
    uint32_t bitrate = bus_load(device_bus(expansion->node->device), 0).bitrate;
    return later(MILLISECOND, bitrate ? OFTEN_BITS * SECOND / bitrate : 0);
}

static bool add_time(const struct expansion *expansion, nanos time)
{
    strbuf_add(expansion->out, time_text_for_command(time).text);
    return true;
}

static bool add_text(const struct expansion *expansion, const char *text, const char *end)
{
    strbuf_addf(expansion->out, "%s%s", text, end);
    return true;
}

static bool add_object(const struct expansion *expansion)
{
    const struct fault_target *target = expansion->target;
    return target->is_any_object ? add_text(expansion, "an object", "")
                                 : add_address(expansion, ADDRESS(target->index, target->sub));
}

/* A variable with a question mark adds no text. It only states what the fault needs. */
#define VARIABLES(X)                                                                                         \
    X("?pdo", node->pdo_count)                                                                               \
    X("?srdo", node->periods[DATA_SRDO])                                                                     \
    X("?poll", node->poll_count)                                                                             \
    X("?unpolled", !node->poll_count)                                                                        \
    X("?beat", node->periods[DATA_HEARTBEAT])                                                                \
    X("?unguarded", !node->is_guarded)                                                                       \
    X("?encoder", node->is_encoder)                                                                          \
    X("?stops", model_can_stop(model) && model->run_time == NEVER && model->has_program)                     \
    X("?room", model->load < LOAD_WITH_ROOM)                                                                 \
    X("node", add_text(expansion, node->name, ""))                                                           \
    X("bus", add_text(expansion, bus, ""))                                                                   \
    X("on", rig_bus_count(model->rig) == 1 || add_text(expansion, bus, "/"))                                 \
    X("id", (strbuf_addf(expansion->out, "%02X", node->id), true))                                           \
    X("emcy", add_id(expansion, node->emcy_id))                                                              \
    X("pdo", add_id(expansion, node->pdos[0].id))                                                            \
    X("data", add_id(expansion, node->pdo_count ? node->pdos[0].id : node->srdo_id))                         \
    X("srdo", node->periods[DATA_SRDO] && add_id(expansion, node->srdo_id))                                  \
    X("inverted", add_id(expansion, node->srdo_id + 1))                                                      \
    X("short", add_short_length(expansion))                                                                  \
    X("object", add_object(expansion))                                                                       \
    X("polled", add_address(expansion, node->polled_data))                                                   \
    X("mux", (strbuf_addf(expansion->out, "%04X%02X", __builtin_bswap16(target->index), target->sub), true)) \
    X("often", add_time(expansion, repeat_period(expansion)))                                                \
    X("storm", add_time(expansion, STORM_FRAMES *repeat_period(expansion)))                                  \
    X("late", add_time(expansion, (model->start / SECOND + 2) * SECOND))                                     \
    X("outage", add_time(expansion, model_node_limit(model, node) + 500 * MILLISECOND))                      \
    X("forward", add_wrap(expansion, 1))                                                                     \
    X("backward", add_wrap(expansion, -1))                                                                   \
    X("reversal", add_reversal(expansion))

static bool takes(const char **text, const char *name)
{
    size_t length = strlen(name);
    bool is_there = strncmp(*text, name, length) == 0;
    *text += is_there ? length : 0;
    return is_there;
}

static bool add_named(const struct expansion *expansion, const char **text)
{
    const struct model *model = expansion->model;
    const struct model_node *node = expansion->node;
    const struct fault_target *target = expansion->target;
    const char *bus = bus_name(device_bus(node->device));
#define TAKE(name, value)  \
    if (takes(text, name)) \
        return value;
    VARIABLES(TAKE)
#undef TAKE
    abort();
}

/* $[700+n] is an id of the node, and with a, b or c one of a node that does not exist. */
static bool add_sum(const struct expansion *expansion, const char **text)
{
    char *end;
    uint32_t base = (uint32_t)strtoul(*text, &end, 16);
    uint8_t id = end[1] == 'n' ? expansion->node->id : expansion->model->spare_ids[end[1] - 'a'];
    *text = end + strlen("+n]");
    return id && add_id(expansion, base + id);
}

/* $<N is the uptime from which the clock reaches N microseconds at the target's time. */
static bool add_uptime(const struct expansion *expansion, const char **text)
{
    char *end;
    nanos wrap = strtoll(*text, &end, 10) * MICROSECOND;
    *text = end;
    return add_time(expansion, (wrap - expansion->target->time) / MILLISECOND * MILLISECOND);
}

bool audit_fault_expand(const struct model *model, const char *text, const struct fault_target *target,
                        struct strbuf *out)
{
    const struct expansion expansion = {model, &model->nodes[target->node], target, out};
    for (bool good = true; good;) {
        size_t length = strcspn(text, "$");
        strbuf_add_bytes(out, text, length);
        text += length;
        if (!takes(&text, "$"))
            return true;
        good = takes(&text, "[")   ? add_sum(&expansion, &text)
               : takes(&text, "<") ? add_uptime(&expansion, &text)
                                   : add_named(&expansion, &text);
    }
    return false;
}
