#include "script/named_value.h"

#include <math.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "script/condition.h"

struct named_value {
    struct rig *rig;
    struct operand operand;
    struct parser *parser; /* holds the words of `condition`; NULL for a signal */
    struct condition condition;
};

static bool parse(struct named_value *value, const struct named_signal *signal)
{
    struct problem ignored;
    if (!signal->is_condition)
        return operand_parse_definition(value->rig, signal, &value->operand, &ignored);
    value->parser = xcalloc(1, sizeof *value->parser);
    value->parser->rig = value->rig;
    return words_split(&value->parser->words, signal->definition, &ignored) &&
           condition_parse(value->parser, &value->condition) && !value->condition.has_patterns;
}

struct named_value *named_value_new(struct rig *rig, const struct named_signal *signal)
{
    struct named_value *value = xcalloc(1, sizeof *value);
    value->rig = rig;
    if (parse(value, signal))
        return value;
    named_value_free(value);
    return NULL;
}

void named_value_free(struct named_value *value)
{
    if (!value)
        return;
    operand_clear(&value->operand);
    condition_clear(&value->condition);
    free(value->parser);
    free(value);
}

double named_value_read(const struct named_value *value)
{
    struct evaluation evaluation = {.moment = {value->rig, rig_now(value->rig), UINT64_MAX}};
    if (value->parser)
        return condition_holds(&value->condition, &evaluation);
    struct sample sample;
    if (!sample_read(&value->operand, 0, &evaluation.moment, &sample, NULL))
        return NAN;
    double number = real_to_double(sample.number);
    return value->operand.kind == OPERAND_SPEED       ? number * 60
           : value->operand.kind == OPERAND_FRAME_AGE ? number / MILLISECOND
                                                      : number;
}

const char *named_value_unit(const struct named_value *value)
{
    enum operand_kind kind = value->operand.kind;
    return kind == OPERAND_SPEED       ? "rpm"
           : kind == OPERAND_POSITION  ? "rev"
           : kind == OPERAND_FRAME_AGE ? "ms"
                                       : NULL;
}

bool named_value_depends_on_frame(const struct named_value *value, const struct bus_event *event)
{
    return value->parser ? condition_depends_on_frame(&value->condition, event->bus, event->frame)
                         : sample_depends_on_frame(&value->operand, event->bus, event->frame);
}

bool named_value_depends_on_node(const struct named_value *value, const struct device *device)
{
    return value->parser ? condition_depends_on_node(&value->condition, device)
                         : sample_depends_on_node(&value->operand, device);
}

bool named_value_depends_on_time(const struct named_value *value)
{
    return value->parser || value->operand.kind != OPERAND_FIELD;
}

bool named_value_format(struct rig *rig, const struct named_signal *named, struct strbuf *out)
{
    struct named_value *value = named_value_new(rig, named);
    struct sample sample;
    bool has_value = value && (named->is_condition ||
                               sample_read(&value->operand, 0,
                                           &(struct moment){rig, rig_now(rig), UINT64_MAX}, &sample, NULL));
    if (has_value && named->is_condition)
        strbuf_add(out, named_value_read(value) > 0 ? "true" : "false");
    else if (has_value)
        sample_format(&value->operand, &sample, false, out);
    named_value_free(value);
    return has_value;
}
