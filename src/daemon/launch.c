#include "daemon/launch.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/ascii.h"
#include "config/arguments.h"
#include "daemon/service.h"
#include "formats/dbc.h"
#include "program/virtual_time/settings.h"
#include "replay/replay.h"
#include "run/replay_reload.h"
#include "search/audit/audit.h"
#include "search/order.h"
#include "search/split.h"

struct launch {
    int argc;
    char *const *argv;
    struct logger *logger;
    struct full_order *order; /* NULL unless another encsimd has started this run */
    struct plan *plan;
    struct assembly *assembly;
    struct split *split;        /* NULL if there is an order */
    struct html_report *report; /* of --report, or NULL */
    struct output_file *dbc;    /* of --export-dbc, or NULL */
    struct withdrawn_output *withdrawn[KEY_COUNT];
};

/* Whether the run is to give a verdict. Then an early end is no success. */
static volatile sig_atomic_t must_give_verdict;

static void stop_at_once(int number)
{
    (void)number;
    static const char message[] = "encsimd: the run was ended before its checks could begin\n";
    if (must_give_verdict && write(STDERR_FILENO, message, sizeof message - 1) < 0)
        _exit(STATUS_FAILED);
    _exit(must_give_verdict ? STATUS_FAILED : STATUS_DONE);
}

void launch_catch_early_signals(void)
{
    signal(SIGINT, stop_at_once);
    signal(SIGTERM, stop_at_once);
}

struct plan *launch_load_plan(int argc, char *const argv[], const struct plan_override *override,
                              const struct reporter *reporter, struct problem *problem)
{
    struct plan *plan = plan_load_overridden(argc, argv, override, reporter, problem);
    struct virtual_time_settings settings;
    if (!plan || virtual_time_read_settings(&plan->options, &settings, problem))
        return plan;
    plan_free(plan);
    return NULL;
}

/* The text has not been parsed yet, so this goes by the first word of each line. */
static bool may_have_checks(const char *text)
{
    static const char *const words[] = {"test", "expect", "always", "include", "wait until", NULL};
    for (const char *line = text; line; line = strchr(line, '\n')) {
        line += strspn(line, " \t\n\"");
        if (ascii_starts_any(line, words))
            return true;
    }
    return false;
}

static void end_withdrawals(struct launch *launch, bool is_refused)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        output_end_withdrawal(launch->withdrawn[key], is_refused);
}

/* `plan` is NULL while only the command line is known. */
static void prepare_for_early_end(struct launch *launch, const struct options *options,
                                  const struct plan *plan)
{
    bool has_checks = options_on(options, KEY_COMPARE) || options_text(options, KEY_AUDIT) ||
                      (!plan && options_text(options, KEY_SCENARIO));
    for (size_t i = 0; plan && i < plan->scenario_count; i++)
        has_checks |= may_have_checks(plan->scenarios[i].text);
    for (enum key key = 0; key < KEY_COUNT; key++)
        has_checks |= key_info(key)->output == OUTPUT_JUNIT && options_text(options, key);
    must_give_verdict = has_checks;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        char *path =
            key_info(key)->output && !launch->withdrawn[key] ? audit_output_path(options, key) : NULL;
        if (path)
            launch->withdrawn[key] = output_withdraw(path, key_info(key)->output);
        free(path);
    }
}

static bool load(struct launch *launch, struct problem *problem)
{
    struct options flags = {0};
    if (!launch->order && arguments_parse(launch->argc, launch->argv, &flags, problem))
        prepare_for_early_end(launch, &flags, NULL);
    options_clear(&flags);
    launch->plan =
        launch_load_plan(launch->argc, launch->argv, launch->order ? &launch->order->override : NULL,
                         logger_reporter(launch->logger), problem);
    if (launch->plan)
        prepare_for_early_end(launch, &launch->plan->options, launch->plan);
    return launch->plan;
}

static struct judge_settings judge_settings_of(const struct launch *launch)
{
    const struct options *options = &launch->plan->options;
    const struct run_order *order = launch->order ? &launch->order->order : NULL;
    if (!order)
        return (struct judge_settings){.is_strict = options_on(options, KEY_STRICT),
                                       .counts_from_test = options_text(options, KEY_JOBS),
                                       .keeps_frames = options_text(options, KEY_JUNIT),
                                       .keeps_timeline = assembly_has_tests(launch->assembly),
                                       .timeline_detail = launch->report ? TIMELINE_FULL : TIMELINE_STORY,
                                       .report = launch->report};
    return (struct judge_settings){.is_quiet = true,
                                   .only_lists_instants = order->only_lists_instants,
                                   .instants = order->instants,
                                   .keeps_frames = order->wants_frames,
                                   .keeps_timeline = order->wants_timeline,
                                   .timeline_detail = order->timeline_detail,
                                   .counts_from_test = true};
}

static bool assemble(struct launch *launch, struct problem *problem)
{
    const struct plan *plan = launch->plan;
    const struct run_order *order = launch->order ? &launch->order->order : NULL;
    const struct reporter *reporter = logger_reporter(launch->logger);
    const char *path = options_text(&plan->options, KEY_STATE_DIR);
    struct state_dir *state =
        path ? (order ? state_dir_inspect : state_dir_open)(path, reporter, problem) : NULL;
    if (path && !state)
        return false;
    struct assembly *assembly = launch->assembly = assembly_new(plan->seed, state, reporter, launch->logger);
    if (order)
        assembly_never_save(assembly);
    if (order && order->test_count)
        scripts_select_tests(assembly_scripts(assembly), order->runs_earlier_tests ? 0 : order->first_test,
                             order->first_test + order->test_count);
    struct assembly_changes changes;
    return assembly_apply(assembly, plan, 0, &changes, problem) && plan_check_outputs(plan, problem);
}

static bool open_report(struct launch *launch, struct problem *problem)
{
    const char *path = options_text(&launch->plan->options, KEY_REPORT);
    if (path && !assembly_has_tests(launch->assembly))
        return problem_set(
            problem, "--report needs a scenario with tests; put the checks between test \"TITLE\" and end");
    return !path || (launch->report = html_report_open(path, launch->argv, launch->plan, problem));
}

/* Returns the exit status, given the run's own. */
static int close_report(struct launch *launch, int status)
{
    struct problem problem;
    bool is_written =
        !launch->report ||
        html_report_close_tests(launch->report, judge_result(assembly_judge(launch->assembly)), &problem);
    launch->report = NULL;
    if (!is_written)
        logger_fail(launch->logger, &problem);
    return is_written || status != STATUS_DONE ? status : STATUS_FAILED;
}

static bool is_audit(const struct launch *launch)
{
    return options_text(&launch->plan->options, KEY_AUDIT);
}

static int audit(struct launch *launch)
{
    int status = audit_run(launch->argv, launch->plan, launch->logger);
    end_withdrawals(launch, status == STATUS_BAD_INPUT);
    return status;
}

static bool open_dbc(struct launch *launch, struct problem *problem)
{
    const char *path = options_text(&launch->plan->options, KEY_EXPORT_DBC);
    return !path || (launch->dbc = output_open(path, OUTPUT_DBC, problem));
}

/* Returns the exit status, given the run's own. */
static int write_dbc(const struct launch *launch, int status)
{
    if (!launch->dbc)
        return status;
    struct strbuf text = {0};
    struct problem problem;
    dbc_write(assembly_rig(launch->assembly), &text);
    bool is_written = output_replace(launch->dbc, &text, &problem);
    strbuf_free(&text);
    if (!is_written)
        logger_fail(launch->logger, &problem);
    return is_written || status != STATUS_DONE ? status : STATUS_FAILED;
}

static bool begin(struct launch *launch, struct problem *problem)
{
    /* The encsimd that has started this one has given the warnings about the inputs. */
    if (launch->order)
        logger_set_threshold(launch->logger, SEVERITY_ERROR);
    bool good = load(launch, problem);
    if (good && is_audit(launch) && options_text(&launch->plan->options, KEY_EXPORT_DBC))
        good = problem_set(problem,
                           "--export-dbc describes one run, and an audit makes many; run it without --audit");
    if (good && is_audit(launch))
        return true;
    good = good && assemble(launch, problem);
    if (good && !launch->order)
        good = (launch->split =
                    split_new(launch->argv, launch->plan, launch->assembly, launch->logger, problem));
    good = good && open_report(launch, problem) && open_dbc(launch, problem);
    if (good) {
        struct judge_settings settings = judge_settings_of(launch);
        if (launch->split)
            split_adjust_settings(launch->split, &settings);
        good = scripts_begin(assembly_scripts(launch->assembly), &settings,
                             options_text(&launch->plan->options, KEY_JUNIT), problem);
    }
    end_withdrawals(launch, !good);
    if (launch->order)
        logger_set_threshold(launch->logger, SEVERITY_WARNING);
    return good;
}

static int refuse(struct launch *launch, struct problem *problem)
{
    logger_fail(launch->logger, problem);
    if (launch->order)
        order_answer(&(struct run_result){.failure = problem->text, .status = STATUS_BAD_INPUT}, RUN_BROKEN);
    return STATUS_BAD_INPUT;
}

int launch_run(int argc, char *const argv[], struct logger *logger)
{
    struct launch launch = {.argc = argc, .argv = argv, .logger = logger, .order = order_receive()};
    struct replay_reloader *reloader = NULL;
    struct problem problem;
    int status;
    if (!begin(&launch, &problem)) {
        status = refuse(&launch, &problem);
    } else if (is_audit(&launch)) {
        status = audit(&launch);
    } else {
        if (launch.split && split_takes_all(launch.split)) {
            split_run_tests(launch.split);
            status = STATUS_DONE;
        } else if (options_text(&launch.plan->options, KEY_REPLAY)) {
            reloader = replay_reloader_new(launch.assembly, launch.plan, argc, argv);
            status = replay_run(launch.plan, launch.assembly, logger);
        } else {
            status = service_run(argc, argv, &launch.plan, launch.assembly, logger);
        }
        status = close_report(
            &launch, scripts_conclude(assembly_scripts(launch.assembly), write_dbc(&launch, status)));
        if (launch.order)
            order_answer(judge_result(assembly_judge(launch.assembly)), RUN_COMPLETE);
    }
    output_close(launch.dbc);
    html_report_free(launch.report);
    split_free(launch.split);
    assembly_free(launch.assembly);
    replay_reloader_free(reloader);
    plan_free(launch.plan);
    order_free(launch.order);
    return status;
}
