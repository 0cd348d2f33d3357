/* encsimd: virtual CANopen encoders on a CAN bus. */
#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config/arguments.h"
#include "config/summary.h"
#include "daemon/launch.h"
#include "formats/eds/eds.h"
#include "formats/profile/catalog.h"
#include "formats/profile/object_table.h"
#include "replay/replay.h"
#include "run/load_forecast.h"
#include "search/split.h"

static void *allocate_for_json(size_t size)
{
    return xreallocarray(NULL, size, 1);
}

static void prepare_process(void)
{
    /* A file that took the place of a closed stream would get that stream's output. */
    for (int file = 0; file >= 0 && file <= STDERR_FILENO;) {
        file = open("/dev/null", O_RDWR);
        if (file > STDERR_FILENO)
            close(file);
    }
    json_set_alloc_funcs(allocate_for_json, free);
    /* With these signals ignored, a closed pipe or a file size limit makes write() fail instead. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    launch_catch_early_signals();
}

static bool describe(const char *name, void (*write)(const struct profile *, struct strbuf *),
                     const struct reporter *reporter, struct strbuf *out, struct problem *problem)
{
    struct profile *profile = catalog_load(name, NULL, reporter, problem);
    if (!profile)
        return false;
    write(profile, out);
    profile_free(profile);
    return true;
}

static bool check(int argc, char *argv[], const struct reporter *reporter, struct strbuf *out,
                  struct problem *problem)
{
    struct plan *plan = launch_load_plan(argc, argv, NULL, reporter, problem);
    struct assembly *scratch =
        plan ? assembly_new_scratch(plan, options_text(&plan->options, KEY_STATE_DIR), reporter, problem)
             : NULL;
    bool good = scratch && split_check(plan, scratch, problem) && plan_check_outputs(plan, problem) &&
                (!options_text(&plan->options, KEY_REPLAY) || replay_check(plan, reporter, problem));
    assembly_free(scratch);
    if (good) {
        summary_of_plan(plan, out);
        load_forecast(plan, out);
    }
    plan_free(plan);
    return good;
}

/* Answers the flags that print and exit. If there are none, `out` stays empty. */
static bool answer(int argc, char *argv[], const struct reporter *reporter, struct strbuf *out,
                   struct problem *problem)
{
    struct options flags = {0};
    bool good = arguments_parse(argc, argv, &flags, problem);
    if (good && options_on(&flags, KEY_HELP))
        arguments_help(out);
    else if (good && options_on(&flags, KEY_VERSION))
        strbuf_add(out, "encsimd " ENCSIM_VERSION "\n");
    else if (good && options_on(&flags, KEY_LIST_PROFILES))
        good = summary_of_catalog(out, problem);
    else if (good && options_text(&flags, KEY_EXPORT_EDS))
        good = describe(options_text(&flags, KEY_EXPORT_EDS), eds_write, reporter, out, problem);
    else if (good && options_text(&flags, KEY_LIST_OBJECTS))
        good = describe(options_text(&flags, KEY_LIST_OBJECTS), object_table_write, reporter, out, problem);
    else if (good && options_on(&flags, KEY_CHECK))
        good = check(argc, argv, reporter, out, problem);
    options_clear(&flags);
    return good;
}

static int print(const struct strbuf *text, struct logger *logger)
{
    if ((fwrite(text->data, 1, text->length, stdout) == text->length && fflush(stdout) == 0) ||
        errno == EPIPE)
        return STATUS_DONE;
    report(logger_reporter(logger), SEVERITY_ERROR, "cannot write to standard output: %s", strerror(errno));
    return STATUS_FAILED;
}

int main(int argc, char *argv[])
{
    prepare_process();
    struct logger *logger = logger_new();
    struct strbuf text = {0};
    struct problem problem;
    int status = STATUS_BAD_INPUT;
    if (!answer(argc, argv, logger_reporter(logger), &text, &problem))
        logger_fail(logger, &problem);
    else
        status = text.length ? print(&text, logger) : launch_run(argc, argv, logger);
    strbuf_free(&text);
    logger_free(logger);
    return status;
}
