#include "rig/terminal.h"

#include <strings.h>

#include "base/alloc.h"
#include "base/number.h"
#include "rig/device_state.h"
#include "rig/rig_state.h"

struct input_level {
    struct terminal terminal;
    int64_t value;
};

static const struct class_terminal *find_kind(const struct device_class *device_class, const char *word)
{
    for (size_t i = 0; i < device_class->terminal_count; i++)
        if (strcasecmp(device_class->terminals[i].word, word) == 0)
            return &device_class->terminals[i];
    return NULL;
}

static size_t number_of(const struct device *device, const struct class_terminal *kind)
{
    return (size_t)(kind - device->profile->device_class->terminals);
}

bool terminal_is_word(const char *word)
{
    for (size_t i = 0; word && class_at(i); i++)
        if (find_kind(class_at(i), word))
            return true;
    return false;
}

unsigned device_channel_count(const struct device *device, const struct class_terminal *kind)
{
    if (!kind->names)
        return device->profile->device_class->channel_count(device->profile, number_of(device, kind));
    unsigned count = 0;
    while (kind->names[count])
        count++;
    return count;
}

bool device_find_terminal(const struct device *device, const char *word, struct terminal *terminal,
                          struct problem *problem)
{
    const struct profile *profile = device->profile;
    terminal->kind = find_kind(profile->device_class, word);
    if (terminal->kind && device_channel_count(device, terminal->kind))
        return true;
    if (terminal->kind)
        return problem_set(problem, "node %s (%s) has no channel of the kind \"%s\"", device_name(device),
                           profile->name, terminal->kind->word);
    return problem_set(problem, "node %s (%s) has no \"%.80s\", since it is %s%s%s", device_name(device),
                       profile->name, word, profile->device_class->noun, profile->advice ? ". " : "",
                       profile->advice ? profile->advice : "");
}

bool device_find_channel(const struct device *device, const char *word, struct terminal *terminal,
                         struct problem *problem)
{
    const struct class_terminal *kind = terminal->kind;
    unsigned count = device_channel_count(device, kind);
    uint64_t number;
    if (word && !kind->names && number_parse_unsigned(word, 1, count, &number, problem)) {
        terminal->channel = (unsigned)number - 1;
        return true;
    }
    for (terminal->channel = 0; word && kind->names && terminal->channel < count; terminal->channel++)
        if (strcasecmp(kind->names[terminal->channel], word) == 0)
            return true;
    struct strbuf choices = {0};
    if (!kind->names)
        strbuf_addf(&choices, "a number from 1 to %u", count);
    for (unsigned i = 0; kind->names && i < count; i++)
        strbuf_addf(&choices, "%s%s", !i ? "" : i + 1 < count ? ", " : " or ", kind->names[i]);
    if (word)
        problem_set(problem, "node %s (%s) has no \"%s %.80s\"; write %s", device_name(device),
                    device->profile->name, kind->word, word, choices.data);
    else
        problem_set(problem, "something is missing after \"%s\": %s", kind->word, choices.data);
    strbuf_free(&choices);
    return false;
}

void terminal_format_channel(struct terminal terminal, struct strbuf *out)
{
    if (terminal.kind->names)
        strbuf_add(out, terminal.kind->names[terminal.channel]);
    else
        strbuf_addf(out, "%u", terminal.channel + 1);
}

int64_t device_read_terminal(const struct device *device, nanos now, struct terminal terminal)
{
    return device->profile->device_class->get(device->instance.state, later(now, device->rig->now),
                                              number_of(device, terminal.kind), terminal.channel);
}

static void apply(struct device *device, struct input_level level)
{
    device->profile->device_class->set(device->instance.state, device->rig->now,
                                       number_of(device, level.terminal.kind), level.terminal.channel,
                                       level.value);
}

static struct input_level *level_of(struct device *device, struct terminal terminal)
{
    for (size_t i = 0; i < device->input_count; i++)
        if (device->inputs[i].terminal.kind == terminal.kind &&
            device->inputs[i].terminal.channel == terminal.channel)
            return &device->inputs[i];
    struct input_level *level = ARRAY_APPEND(device->inputs, device->input_count);
    *level = (struct input_level){.terminal = terminal};
    return level;
}

void device_set_input(struct device *device, nanos now, struct terminal terminal, int64_t value)
{
    rig_advance(device->rig, now);
    struct input_level *level = level_of(device, terminal);
    if (level->value == value)
        return;
    level->value = value;
    apply(device, *level);
    device_finish_call(device);
}

void device_restore_inputs(struct device *device)
{
    for (size_t i = 0; i < device->input_count; i++)
        apply(device, device->inputs[i]);
}
