/* `node N fault` and `node N clear`: their words, and what they do. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"
#include "script/command.h"
#include "script/fault_extent.h"

static bool is_option(const char *word)
{
    return strcasecmp(word, "on") == 0 || strcasecmp(word, "data") == 0 || strcasecmp(word, "every") == 0;
}

static const char *take_argument(struct words *words)
{
    if (!words_peek(words) || fault_extent_comes_next(words) || is_option(words_peek(words)))
        return NULL;
    /* An option is not the unit of a number before it. */
    return is_option(words_peek_at(words, 1)) ? words_take(words, "") : words_take_quantity(words, "");
}

static bool take_object(struct words *words, struct fault_options *options)
{
    uint16_t index;
    uint8_t sub;
    const char *word = words_take(words, "an object, such as 6200:0");
    if (!word || !number_parse_address(word, &index, &sub, words->problem))
        return false;
    options->address = ADDRESS(index, sub);
    return index || problem_set(words->problem, "no object has the index 0");
}

static bool take_data(struct words *words, struct fault_options *options)
{
    const char *word = words_take(words, "five bytes, such as 0102030405");
    if (!word)
        return false;
    size_t digits = strspn(word, "0123456789abcdefABCDEF");
    if (word[digits] || !digits || digits % 2 || digits / 2 > EMCY_DATA_BYTES)
        return problem_set(
            words->problem,
            "\"%.80s\" is not data for an EMCY; write up to five bytes in hexadecimal, such as 0102030405",
            word);
    uint64_t bytes = strtoull(word, NULL, 16);
    for (size_t i = digits / 2; i--; bytes >>= 8)
        options->data[i] = (uint8_t)bytes;
    options->has_data = true;
    return true;
}

static bool take_period(struct words *words, struct fault_options *options)
{
    return words_take_time(words, &options->period) &&
           (options->period >= FAULT_PERIOD_MIN ||
            problem_set(words->problem, "this period is too short: the limit is %dus",
                        (int)(FAULT_PERIOD_MIN / MICROSECOND)));
}

static bool take_options(struct words *words, struct fault_request *request)
{
    struct fault_options *options = &request->options;
    while (fault_extent_parse(words, &options->times, &request->duration)) {
        bool good;
        if (!options->address && words_accept(words, "on"))
            good = take_object(words, options);
        else if (!options->has_data && words_accept(words, "data"))
            good = take_data(words, options);
        else if (!options->period && words_accept(words, "every"))
            good = take_period(words, options);
        else
            return true;
        if (!good)
            return false;
    }
    return false;
}

/* `clear` needs no argument, but accepts all the words of `fault`, so that `clear $f` undoes `fault $f`. */
static bool check_fault(struct command *command, const struct device *device)
{
    struct fault_request request = command->node.request;
    struct problem *problem = command->parser.words.problem;
    if (!device_find_fault(device, command->node.fault, &request.number, problem))
        return false;
    if (command->verb == VERB_CLEAR && !request.argument)
        request.argument = device_fault_info(device, request.number).example;
    if (!device_check_fault(device, &request, problem))
        return false;
    if (command->verb == VERB_FAULT &&
        device_fault_code_needs_warning(device, request.number, request.argument))
        problem_set(&command->parser.warning,
                    "%s is decimal here, so the code is %04lXh; for the code %sh, write 0x%s",
                    request.argument, strtoul(request.argument, NULL, 10), request.argument,
                    request.argument);
    return true;
}

bool command_parse_node_fault(struct command *command)
{
    static const char *const options[] = {"for", "once", "on", "data", "every", NULL};
    struct node_words *node = &command->node;
    struct words *words = &command->parser.words;
    if (command->verb == VERB_CLEAR && !words_peek(words))
        return true;
    if (!(node->fault = words_take(words, "a fault's name, such as mute")))
        return false;
    node->request = (struct fault_request){.argument = take_argument(words), .duration = NEVER};
    if (!take_options(words, &node->request))
        return false;
    for (size_t i = 0; i < node->nodes.count; i++)
        if (!check_fault(command, node->nodes.items[i]))
            return false;
    if (command->verb == VERB_FAULT)
        command->time = node->request.duration;
    return words_end(words, options);
}

static struct fault_request request_for(const struct command *command, const struct device *device)
{
    struct fault_request request = command->node.request;
    struct problem checked_before;
    device_find_fault(device, command->node.fault, &request.number, &checked_before);
    return request;
}

struct fault_key command_fault_key(const struct command *command, const struct device *device)
{
    struct fault_request request = request_for(command, device);
    return device_fault_key(device, &request);
}

void command_act_on_node_fault(const struct command *command, struct device *device, nanos now)
{
    if (!command->node.fault) {
        device_clear_faults(device, now, NULL, 0);
    } else if (command->verb == VERB_FAULT) {
        struct fault_request request = request_for(command, device);
        device_set_fault(device, now, &request);
    } else {
        struct fault_key key = command_fault_key(command, device);
        key.part = key.part ? key.part : FAULT_EVERY_PART;
        device_clear_faults(device, now, &key, 1);
    }
}
