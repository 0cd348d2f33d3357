/* What `get`, `print`, `status` and `help` print. */
#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/json.h"
#include "rig/status.h"
#include "script/command.h"

static const char help[] =
    "shaft NAME hold POSITION | spin SPEED | stop | sine AMPLITUDE period TIME\n"
    "shaft NAME move [by] DISTANCE at SPEED | sweep FROM TO at SPEED    (spin, stop, move, sweep: [accel "
    "A])\n"
    "shaft NAME play FILE [loop] | limits LOW HIGH | limits off\n"
    "shaft NAME load A|off | brake while CONDITION | brake off | coupled to NAME | uncoupled\n"
    "shaft NAME follow VALUE speed|position SCALE [lag TIME] [accel A] [timeout TIME] [while CONDITION]\n"
    "node N power off|on|cycle | clear [NAME] | replace [serial S] [id ID]\n"
    "node N fault NAME [ARG] [on INDEX:SUB] [data BYTES] [every TIME] [once | N times] [for TIME]\n"
    "node N input K on|off | input K = CONDITION | analog K = NUMBER | analog K = VALUE [SCALE]\n"
    "node N get INDEX:SUB | set INDEX:SUB NUMBER | force INDEX:SUB NUMBER\n"
    "send ID#DATA [every TIME] | send ID stop | bus NAME load SHARE [id ID] | rig reset | rig reload\n"
    "bus NAME fault drop|repeat|swap PATTERN | fault delay PATTERN TIME | fault corrupt PATTERN BYTES\n"
    "bus NAME fault length PATTERN N | clear [FAULT [PATTERN]]    (fault: [once | N times] [for TIME])\n"
    "program fault no-ack|bus-off|link-down [for TIME] | fault stall TIME | clear [NAME]\n"
    "program clock step TIME | uptime TIME | may-sleep\n"
    "wait TIME | wait until CONDITION [within TIME | at most TIME] [as NAME] | expect CONDITION [for TIME]\n"
    "always CONDITION | when CONDITION do COMMAND | signal NAME = VALUE [timeout TIME] | condition NAME = C\n"
    "wait until just before|after frame PATTERN [number N] [within TIME]\n"
    "anytime [until CONDITION] within TIME [step TIME]\n"
    "include FILE | print WORD|VALUE... | repeat [N] ... end | status | quit [STATUS]\n"
    "setup ... end | test TITLE [for NAME in LIST [except WORD...]]... end\n"
    "limit TIME | allow CHECK [FAULT]    (these two are for --audit)\n"
    "  LIST: WORD... | FIRST..LAST[/STEP] | [all] faults of node N\n"
    "  VALUE: node N INDEX:SUB|refusals|unsaved | frame ID TYPE@BYTE|age|count | shaft NAME position|speed\n"
    "         | node N input|output|analog|analog-output K | node N drive STATE\n"
    "         | bus NAME violations [RULE] | VALUE & MASK | a signal's NAME\n"
    "  CONDITION: VALUE ==|!=|<|<=|>|>= VALUE [+- TOLERANCE] | frame ID#PATTERN | node N state STATE\n"
    "         | shaft NAME braked|crashed | shaft NAME falling [longer than TIME|further than DISTANCE]\n"
    "         | shaft NAME stopped | program ended|crashed | NAME | not C | C and C | C or C | (C)\n"
    "Units: rev deg rad mm m, rpm mm/s, rpm/s mm/s2, us ms s min h. More in: man encsim-commands\n";

/* A device's string may hold 0 bytes, which JSON can carry. */
static json_t *json_of_string(const struct value *value)
{
    struct strbuf valid = {0};
    char *copy = xmemdup(value->size ? value->bytes : (const uint8_t *)"", value->size);
    for (const char *part = copy; part <= copy + value->size; part += strlen(part) + 1) {
        json_t *text = json_text(part);
        strbuf_add_bytes(&valid, "", part > copy);
        strbuf_add(&valid, json_string_value(text));
        json_decref(text);
    }
    json_t *string = json_stringn_nocheck(strbuf_text(&valid), valid.length);
    free(copy);
    strbuf_free(&valid);
    return string;
}

/* A number is appended as text, since jansson cannot hold every UNSIGNED64. */
static void add_json_value(enum data_type type, const struct value *value, struct strbuf *out)
{
    struct strbuf formatted = {0};
    value_format(type, value, &formatted);
    const char *text = strbuf_text(&formatted);
    if (type == TYPE_VISIBLE_STRING)
        json_append(out, json_of_string(value));
    else if (type_info(type)->kind != KIND_BYTES && isdigit((unsigned char)text[*text == '-']))
        strbuf_add(out, text);
    else /* other bytes, or a real that is NaN */
        json_append(out, json_text(text));
    strbuf_free(&formatted);
}

/* Appends `object`, whose last member must be null, with `last` in the place of that null. */
static void add_json_object(json_t *object, const char *last, struct strbuf *out)
{
    static const char ending[] = "null}";
    json_append(out, object);
    out->length -= strlen(ending);
    assert(strcmp(out->data + out->length, ending) == 0);
    strbuf_addf(out, "%s}\n", last);
}

static bool get(const struct command *command, struct device *device, nanos now, bool json,
                struct strbuf *out, struct problem *problem)
{
    struct object_address address = command->node.address;
    enum data_type type = parser_entry(device, address)->type;
    struct value value;
    abort_code code = device_read(device, now, address.index, address.sub, &value, problem);
    if (code)
        return command_refused(device, code, problem);
    struct strbuf text = {0};
    (json ? add_json_value : value_format)(type, &value, &text);
    if (json)
        add_json_object(json_pack("{so so sn}", "node", json_text(device_name(device)), "object",
                                  json_sprintf("%04X:%X", address.index, address.sub), "value"),
                        strbuf_text(&text), out);
    else if (command->node.nodes.count > 1)
        strbuf_addf(out, "%s %s\n", device_name(device), strbuf_text(&text));
    else
        strbuf_addf(out, "%s\n", strbuf_text(&text));
    strbuf_free(&text);
    return true;
}

/* `values` gets the members of a JSON array. In it, a shaft is in revolutions or rpm. */
static void add_value(const struct operand *operand, size_t place, const struct moment *moment,
                      struct strbuf *text, struct strbuf *values)
{
    struct sample sample;
    strbuf_add(values, values->length ? "," : "");
    if (!sample_read(operand, place, moment, &sample, NULL)) {
        strbuf_add(text, "none");
        json_append(values, json_null());
        return;
    }
    sample_format(operand, &sample, false, text);
    if (operand_is_of_shaft(operand))
        json_append(
            values,
            json_decimals(real_to_double(sample.number) * (operand->kind == OPERAND_SPEED ? 60 : 1), 9));
    else
        add_json_value(sample.type, &sample.value, values);
}

static void print(const struct command *command, const struct moment *moment, bool json, struct strbuf *out)
{
    struct strbuf text = {0};
    struct strbuf values = {0};
    for (size_t i = 0; i < command->item_count; i++) {
        const struct print_item *item = &command->items[i];
        for (size_t place = 0; place < operand_count(&item->value); place++) {
            strbuf_add(&text, i || place ? " " : "");
            if (item->text)
                strbuf_add_printable(&text, item->text);
            else
                add_value(&item->value, place, moment, &text, &values);
        }
    }
    char *array = xasprintf("[%s]", strbuf_text(&values));
    if (json)
        add_json_object(json_pack("{so sn}", "text", json_text(strbuf_text(&text)), "values"), array, out);
    else
        strbuf_addf(out, "%s\n", strbuf_text(&text));
    free(array);
    strbuf_free(&values);
    strbuf_free(&text);
}

bool command_print(const struct command *command, const struct moment *moment, bool json, struct strbuf *out,
                   struct problem *problem)
{
    if (command->verb == VERB_PRINT)
        print(command, moment, json, out);
    else if (command->verb == VERB_STATUS)
        (json ? status_json : status_text)(moment->rig, moment->now, out);
    else if (command->verb == VERB_HELP && json)
        json_append(out, json_text(help));
    else if (command->verb == VERB_HELP)
        strbuf_add(out, help);
    for (size_t i = 0; i < command->node.nodes.count; i++)
        if (!get(command, command->node.nodes.items[i], moment->now, json, out, problem))
            return false;
    return true;
}
