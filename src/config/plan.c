#include "config/plan.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "config/arguments.h"
#include "config/config_file.h"
#include "config/steps.h"

bool plan_path_is_pipe(const char *path)
{
    struct stat status;
    return strcmp(path, "-") == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

size_t plan_find_bus(const struct plan *plan, const char *name)
{
    size_t i = 0;
    while (i < plan->bus_count && strcasecmp(plan->buses[i].name, name) != 0)
        i++;
    return i;
}

size_t plan_find_shaft(const struct plan *plan, const char *name)
{
    const struct planned_shaft *shaft = name_index_find(&plan->shaft_names, name);
    return shaft ? (size_t)(shaft - plan->shafts) : plan->shaft_count;
}

const char *planned_bus_label(const struct planned_bus *bus)
{
    return bus->can.interface ? bus->can.interface : bus->name;
}

static struct origin origin_of(const struct section *section)
{
    return section ? (struct origin){section->source, section->line} : (struct origin){0};
}

static bool read_endpoint(const struct option_value *given, struct endpoint *endpoint,
                          struct problem *problem)
{
    return !given || endpoint_parse(given->text, endpoint, problem) || option_value_locate(given, problem);
}

static bool check_bus(const struct plan *plan, const struct planned_bus *bus, struct problem *problem)
{
    for (const struct planned_bus *other = plan->buses; other < bus; other++) {
        if (bus->can.interface && other->can.interface &&
            strcmp(bus->can.interface, other->can.interface) == 0)
            return problem_set(problem, "two buses have the interface %s; put their nodes on one bus",
                               bus->can.interface);
        if (strcasecmp(bus->name, other->name) == 0)
            return problem_set(problem, "two buses are called %s; give each a name of its own", bus->name);
        if (bus->listens && other->listens && endpoint_is_same(&bus->endpoint, &other->endpoint) &&
            endpoint_port(&bus->endpoint))
            return problem_set(problem, "two buses listen on port %u; give each its own",
                               endpoint_port(&bus->endpoint));
    }
    return true;
}

/* The file's nodes and the stored memory refer to a listed bus by this name, so -i does not change it. */
static const struct option_value *bus_name_value(const struct section *section,
                                                 const struct option_value *interface)
{
    if (!section)
        return interface;
    return section_get(section, section_get(section, KEY_NAME) ? KEY_NAME : KEY_INTERFACE);
}

/* `section` is NULL for the one bus of a configuration that lists none. */
static bool add_bus(struct plan *plan, const struct section *section, struct problem *problem)
{
    const struct options *options = &plan->options;
    size_t number = plan->bus_count;
    const struct option_value *interface =
        number ? section_get(section, KEY_INTERFACE) : options_get(options, section, KEY_INTERFACE);
    const struct option_value *listen =
        number ? section_get(section, KEY_LISTEN) : options_get(options, section, KEY_LISTEN);
    const struct option_value *name = bus_name_value(section, interface);
    const struct option_value *bitrate = options_get(options, section, KEY_BITRATE);
    const struct option_value *set_up = options_get(options, section, KEY_SET_UP);
    const struct option_value *wire = options_get(options, section, KEY_WIRE);
    const struct option_value *restart = options_get(options, section, KEY_RESTART);

    struct planned_bus *bus = ARRAY_APPEND(plan->buses, plan->bus_count);
    *bus = (struct planned_bus){
        .name = name ? xstrdup(name->text) : xasprintf("can%zu", number),
        .is_named = name || interface,
        .bitrate = bitrate ? (uint32_t)bitrate->number : 0,
        .has_wire = (wire && wire->on) || options_on(options, KEY_VIRTUAL_TIME),
        .can = {.interface = interface ? interface->text : NULL,
                .set_up = set_up && set_up->on,
                .restart = restart ? restart->duration : 0},
        .listens = listen,
        .origin = origin_of(section),
    };
    if (!section && !interface && !listen && !options_active(options, KEY_EXEC))
        bus->listens = endpoint_parse(DEFAULT_PORT, &bus->endpoint, problem);
    if (interface && options_on(options, KEY_VIRTUAL_TIME))
        return problem_at(problem, interface->source, interface->line,
                          "the interface %s runs in real time; leave it out, or leave out --virtual-time",
                          interface->text);
    return read_endpoint(listen, &bus->endpoint, problem) &&
           (check_bus(plan, bus, problem) || problem_locate(problem, bus->origin.source, bus->origin.line));
}

static bool plan_buses(struct plan *plan, struct problem *problem)
{
    const struct sections *buses = &plan->options.buses;
    for (size_t i = 0; i < buses->count; i++) {
        if (!add_bus(plan, &buses->items[i], problem))
            return false;
    }
    return buses->count || add_bus(plan, NULL, problem);
}

/* The flags and the top of the file apply only to the main shaft. */
static bool add_shaft(struct plan *plan, const char *name, const struct section *section,
                      struct problem *problem)
{
    const struct options *options = &plan->options;
    bool is_main = strcasecmp(name, MAIN_SHAFT) == 0;
    const struct option_value *lead =
        is_main ? options_get(options, section, KEY_LEAD) : section_get(section, KEY_LEAD);
    struct origin origin = origin_of(section);
    if (plan_find_shaft(plan, name) < plan->shaft_count)
        return problem_at(problem, origin.source, origin.line,
                          "two shafts are called %s; give each a name of its own", name);
    if (lead && (!lead->distance.linear || real_to_double(lead->distance.value) < 1e-6))
        return problem_at(problem, lead->source, lead->line,
                          "the lead is the length of one turn; write one above 0, such as \"100mm\"");

    struct planned_shaft *shaft = &plan->shafts[plan->shaft_count++];
    name_index_add(&plan->shaft_names, name, shaft);
    *shaft = (struct planned_shaft){name, lead ? lead->distance.value : real_of(SHAFT_DEFAULT_LEAD),
                                    .origin = origin};
    return plan_motion(
        shaft, is_main ? options_all(options, section, KEY_MOTION) : &section->keys[KEY_MOTION], problem);
}

static bool needs_main_shaft(const struct options *options)
{
    for (size_t i = 0; i < options->nodes.count; i++) {
        const struct option_value *shaft = section_get(&options->nodes.items[i], KEY_SHAFT);
        if (!shaft || strcasecmp(shaft->text, MAIN_SHAFT) == 0)
            return true;
    }
    return options_get(options, NULL, KEY_MOTION);
}

static bool plan_shafts(struct plan *plan, struct problem *problem)
{
    const struct sections *shafts = &plan->options.shafts;
    plan->shafts = xcalloc(shafts->count + 1, sizeof *plan->shafts); /* the main shaft may be one more */
    for (size_t i = 0; i < shafts->count; i++) {
        if (!add_shaft(plan, section_get(&shafts->items[i], KEY_NAME)->text, &shafts->items[i], problem))
            return false;
    }
    return plan_find_shaft(plan, MAIN_SHAFT) < plan->shaft_count || !needs_main_shaft(&plan->options) ||
           add_shaft(plan, MAIN_SHAFT, NULL, problem);
}

/* The first of these options is of no use without the second. */
static bool check_companions(const struct options *options, struct problem *problem)
{
    static const enum key pairs[][2] = {
        {KEY_VIRTUAL_TIME, KEY_EXEC},          {KEY_LOCKSTEP, KEY_VIRTUAL_TIME},
        {KEY_START_DATE, KEY_VIRTUAL_TIME},    {KEY_MAX_PACE, KEY_VIRTUAL_TIME},
        {KEY_STALL_TIMEOUT, KEY_VIRTUAL_TIME}, {KEY_COMPARE, KEY_REPLAY}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        const struct option_value *given = options_active(options, pairs[i][0]);
        if (given && !options_active(options, pairs[i][1]))
            return problem_at(problem, given->source, given->line, "%s works only together with --%s",
                              given->line ? key_info(pairs[i][0])->name : "it", key_info(pairs[i][1])->name);
    }
    const struct option_value *exec = options_active(options, KEY_EXEC);
    return !exec || !options_active(options, KEY_REPLAY) ||
           problem_at(problem, exec->source, exec->line,
                      "the master is either a program or a capture; leave out --exec or --replay");
}

/*
 * An audit runs a program on virtual time. So does a test that it has written, which then fails with the same
 * arguments.
 */
static bool plan_audit(struct plan *plan, struct problem *problem)
{
    struct options *options = &plan->options;
    static const enum key of_one_run[] = {KEY_REPLAY,  KEY_FOR,   KEY_ONLY, KEY_LOCKSTEP, KEY_MAX_PACE,
                                          KEY_CONTROL, KEY_PANEL, KEY_LOG,  KEY_TRACE};
    bool is_of_audit = options_text(options, KEY_AUDIT);
    for (size_t i = 0; i < COUNT_OF(of_one_run) && is_of_audit; i++) {
        const struct option_value *given = options_active(options, of_one_run[i]);
        if (given && (!given->line || of_one_run[i] == KEY_REPLAY || of_one_run[i] == KEY_FOR))
            return problem_at(
                problem, given->source, given->line,
                "an audit makes many runs, and %s is for one; use it with a finding's --scenario",
                key_info(of_one_run[i])->name);
    }
    const struct option_values *scenarios = options_all(options, NULL, KEY_SCENARIO);
    for (size_t i = 0; i < scenarios->count; i++)
        is_of_audit |= output_is_earlier(scenarios->items[i].text, OUTPUT_FINDING);
    plan->is_of_audit = is_of_audit;
    return !is_of_audit || !options_text(options, KEY_EXEC) || options_text(options, KEY_INTERFACE) ||
           options_get(options, NULL, KEY_VIRTUAL_TIME) ||
           section_add(&options->flags, KEY_VIRTUAL_TIME, "true", "--audit", 0, problem);
}

static bool plan_run(struct plan *plan, struct problem *problem)
{
    const struct options *options = &plan->options;
    const struct option_value *end = options_get(options, NULL, KEY_FOR);
    const struct option_value *seed = options_get(options, NULL, KEY_SEED);
    const struct option_value *times = options_get(options, NULL, KEY_REPLAY_TIMES);
    plan->end = end ? end->duration : NEVER;
    plan->seed = seed ? seed->number : RIG_DEFAULT_SEED;
    if (times && !capture_log_parse_times(times->text, &plan->replay_times, problem))
        return option_value_locate(times, problem);
    return read_endpoint(options_get(options, NULL, KEY_PANEL), &plan->panel, problem) &&
           read_endpoint(options_get(options, NULL, KEY_SOCKETCAND), &plan->socketcand, problem) &&
           tuning_read(options, &plan->tuning, problem) && check_companions(options, problem);
}

static bool read_options(int argc, char *const argv[], bool is_reload, struct options *options,
                         struct problem *problem)
{
    if (!arguments_parse(argc, argv, options, problem))
        return false;
    const char *config = options_text(options, KEY_CONFIG);
    if (config && is_reload && plan_path_is_pipe(config))
        return problem_at(problem, config, 0, "a pipe cannot be read again; to reload, start with a file");
    if (config && !config_read(config, options, problem))
        return false;
    if (options->nodes.count)
        return true;
    if (config)
        return problem_at(
            problem, config, 1,
            "there are no nodes; add some, as in: nodes = ({ profile = \"wv5800m\"; id = 1; });");
    return problem_set(problem,
                       "no nodes; name a device, as in \"encsimd wv5800m:1\", or see encsimd --help");
}

static struct plan *load(int argc, char *const argv[], const struct plan *previous,
                         const struct plan_override *override, const struct reporter *reporter,
                         struct problem *problem)
{
    struct plan *plan = xcalloc(1, sizeof *plan);
    plan->override = override;
    if (read_options(argc, argv, previous, &plan->options, problem) &&
        (override ? plan_apply_override(&plan->options, override, problem) : plan_audit(plan, problem)) &&
        plan_run(plan, problem) && plan_buses(plan, problem) && plan_shafts(plan, problem) &&
        plan_nodes(plan, previous, reporter, problem) && plan_settings(plan, reporter, problem) &&
        plan_scenarios(plan, previous, reporter, problem))
        return plan;
    plan_free(plan);
    return NULL;
}

struct plan *plan_load(int argc, char *const argv[], const struct plan *previous,
                       const struct reporter *reporter, struct problem *problem)
{
    return load(argc, argv, previous, previous ? previous->override : NULL, reporter, problem);
}

struct plan *plan_load_overridden(int argc, char *const argv[], const struct plan_override *override,
                                  const struct reporter *reporter, struct problem *problem)
{
    return load(argc, argv, NULL, override, reporter, problem);
}

bool plan_is_repeatable(const struct plan *plan)
{
    return options_on(&plan->options, KEY_VIRTUAL_TIME) || options_text(&plan->options, KEY_REPLAY);
}

static void free_script(struct planned_script *script)
{
    free(script->text);
    free(script->origins);
    included_text_clear(&script->included);
}

void plan_free(struct plan *plan)
{
    if (!plan)
        return;
    for (size_t i = 0; i < plan->bus_count; i++)
        free(plan->buses[i].name);
    for (size_t i = 0; i < plan->shaft_count; i++)
        free_script(&plan->shafts[i].motion);
    for (size_t i = 0; i < plan->node_count; i++) {
        free(plan->nodes[i].name);
        free(plan->nodes[i].key);
        free(plan->nodes[i].settings);
    }
    for (size_t i = 0; i < plan->scenario_count; i++)
        free_script(&plan->scenarios[i]);
    name_index_clear(&plan->shaft_names);
    name_index_clear(&plan->node_keys);
    free(plan->buses);
    free(plan->shafts);
    free(plan->nodes);
    free(plan->scenarios);
    profile_cache_clear(&plan->profiles);
    options_clear(&plan->options);
    free(plan);
}
