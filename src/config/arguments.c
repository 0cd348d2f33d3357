#include "config/arguments.h"

#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/spelling.h"

enum {
    OPERAND = 1,      /* what getopt gives for an argument that is no flag */
    FIRST_CODE = 256, /* and from here on, for a long flag */
    HELP_COLUMN = 28,
};

static bool is_flag(enum key key)
{
    return key_info(key)->places & IN_FLAGS;
}

/* The colon before a node's id, or NULL. A path may have colons of its own. */
static const char *find_ids(const char *argument)
{
    const char *colon = strrchr(argument, ':');
    if (!colon || strchr(colon, '/') || access(argument, F_OK) == 0)
        return NULL;
    return isdigit((unsigned char)colon[1]) || !strchr(colon, '.') ? colon : NULL;
}

static bool add_node(const char *argument, struct options *options, struct problem *problem)
{
    const char *colon = find_ids(argument);
    if (!*argument || colon == argument)
        return problem_set(problem, "the argument \"%.80s\" names no profile; write one such as wv5800m:1",
                           argument);
    struct section *node = ARRAY_APPEND(options->nodes.items, options->nodes.count);
    char *profile = xmemdup(argument, colon ? (size_t)(colon - argument) : strlen(argument));
    bool good = section_add(node, KEY_PROFILE, profile, argument, 0, problem) &&
                (!colon || section_add(node, KEY_ID, colon + 1, argument, 0, problem));
    free(profile);
    return good;
}

/* KEY_COUNT if getopt's code stands for none. */
static enum key key_of(int code)
{
    enum key key = 0;
    while (key < KEY_COUNT && !(code && (code == FIRST_CODE + (int)key || code == key_info(key)->letter)))
        key++;
    return key;
}

static bool refuse_flag(const char *typed, struct problem *problem)
{
    enum key key = key_of(optopt);
    if (key < KEY_COUNT && key_info(key)->argument)
        return problem_set(problem, "%.80s needs a value: %s", typed, key_info(key)->argument);
    if (key < KEY_COUNT)
        return problem_set(problem, "--%s takes no value", key_info(key)->name);

    const char *word = typed + strspn(typed, "-");
    char *name = xmemdup(word, strcspn(word, "="));
    struct spelling spelling = {.word = name};
    for (key = 0; key < KEY_COUNT; key++) {
        if (is_flag(key))
            spelling_offer(&spelling, key_info(key)->name);
    }
    free(name);
    if (spelling.nearest)
        return problem_set(problem, "unknown option %.80s; did you mean --%s?", typed, spelling.nearest);
    return problem_set(problem, "unknown option %.80s; encsimd --help lists them", typed);
}

static bool is_spelled_out(const char *argument, const char *name)
{
    return argument && strncmp(argument, "--", 2) == 0 && strcspn(argument + 2, "=") == strlen(name) &&
           strncmp(argument + 2, name, strlen(name)) == 0;
}

/* Returns what getopt_long() does, which sees a flag that needs its full name only where that is typed. */
static int next_flag(int argc, char *const argv[], int at)
{
    struct option longs[KEY_COUNT + 1] = {{0}};
    size_t count = 0;
    struct strbuf shorts = {0};
    strbuf_add(&shorts, "-:");
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct key_info *info = key_info(key);
        if (is_flag(key) &&
            (!info->needs_full_name || is_spelled_out(at < argc ? argv[at] : NULL, info->name)))
            longs[count++] = (struct option){info->name, info->argument ? required_argument : no_argument,
                                             NULL, FIRST_CODE + (int)key};
        if (info->letter)
            strbuf_addf(&shorts, "%c%s", info->letter, info->argument ? ":" : "");
    }
    int code = getopt_long(argc, argv, shorts.data, longs, NULL);
    strbuf_free(&shorts);
    return code;
}

bool arguments_parse(int argc, char *const argv[], struct options *options, struct problem *problem)
{
    bool good = true;
    optind = 0;
    for (int at = 1, code; good && (code = next_flag(argc, argv, at)) >= 0; at = optind) {
        if (code == OPERAND)
            good = add_node(optarg, options, problem);
        else if (key_of(code) < KEY_COUNT)
            good = options_add_flag(options, key_of(code), key_info(key_of(code))->argument ? optarg : "true",
                                    problem);
        else
            good = refuse_flag(argv[at], problem);
    }
    for (int i = optind; good && i < argc; i++)
        good = add_node(argv[i], options, problem);
    return good;
}

static void describe_flag(const struct key_info *info, struct strbuf *out)
{
    if (info->heading)
        strbuf_addf(out, "\n%s:\n", info->heading);
    size_t start = out->length;
    if (info->letter)
        strbuf_addf(out, "  -%c, --%s", info->letter, info->name);
    else
        strbuf_addf(out, "      --%s", info->name);
    if (info->argument)
        strbuf_addf(out, " %s", info->argument);
    int gap = HELP_COLUMN - (int)(out->length - start);
    strbuf_addf(out, "%s%*s%s\n", gap < 2 ? "\n" : "", gap < 2 ? HELP_COLUMN : gap, "", info->help);
}

void arguments_help(struct strbuf *out)
{
    strbuf_add(out, "Usage: encsimd [OPTION]... [PROFILE[:ID[-ID]]]...\n"
                    "Put virtual CANopen encoders on a CAN bus.\n"
                    "\n"
                    "PROFILE is a name from --list-profiles, or the path of a profile, EDS or DCF.\n");
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (is_flag(key))
            describe_flag(key_info(key), out);
    }
    strbuf_add(out, "\n"
                    "Examples:\n"
                    "  Four turning encoders on SocketCAN\n"
                    "    encsimd -i vcan0 -m \"spin 60rpm\" wv5800m:1-4\n"
                    "  One encoder that sends PDOs on the built-in bus, with its frames explained\n"
                    "    encsimd --autostart --set 6200:0=100 --trace -m \"spin 10rpm\" wv5800m\n"
                    "  One SDO request and its reply, in virtual time\n"
                    "    echo '(1.0) can0 601#4004600000000000' | encsimd --replay - wv5800m\n"
                    "  A master's tests, with no kernel CAN and faster than real time\n"
                    "    encsimd --exec \"./plc can0\" --virtual-time --scenario plc.scn wv5800m\n"
                    "\n"
                    "Exit status: 0 done or stopped; 1 a failure while running, or a failed test;\n"
                    "2 bad arguments or files. See encsimd(8), encsim.conf(5) and encsimctl(1).\n");
}
