#include "search/audit/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/text.h"
#include "formats/input_files.h"
#include "io/output_file.h"
#include "report/html.h"
#include "search/audit/audit.h"

struct audit_folder {
    char *path;
    char *report_path;
    struct output_file *junit;
    struct html_report *html;
};

static bool make_folder(char *path, struct problem *problem)
{
    struct stat status;
    for (char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    if (mkdir(path, 0777) != 0 && errno != EEXIST)
        return problem_set(problem, "--audit: cannot make the folder %s: %s", path, strerror(errno));
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           problem_set(problem, "--audit: %s is no folder; name one for the findings", path);
}

/* Returns the folder of --audit without slashes at its end, to be freed. */
static char *folder_path_of(const struct options *options)
{
    char *path = xstrdup(options_text(options, KEY_AUDIT));
    for (size_t length = strlen(path); length > 1 && path[length - 1] == '/';)
        path[--length] = '\0';
    return path;
}

char *audit_output_path(const struct options *options, enum key key)
{
    const char *name = key == KEY_JUNIT ? "junit.xml" : key == KEY_REPORT ? "report.html" : NULL;
    if (options_text(options, key) || !options_text(options, KEY_AUDIT) || !name)
        return xstrdup(options_text(options, key));
    char *folder = folder_path_of(options);
    char *path = xasprintf("%s/%s", folder, name);
    free(folder);
    return path;
}

static bool write_junit(struct audit_folder *folder, const struct audit_summary *summary, bool is_strict,
                        struct problem *problem)
{
    struct strbuf text = {0};
    summary_add_junit(summary, is_strict, &text);
    bool good = output_replace(folder->junit, &text, problem);
    strbuf_free(&text);
    return good;
}

struct audit_folder *folder_open(const struct audit *audit, struct problem *problem)
{
    struct audit_folder *folder = xcalloc(1, sizeof *folder);
    const struct options *options = &audit->plan->options;
    folder->path = folder_path_of(options);
    folder->report_path = audit_output_path(options, KEY_REPORT);
    char *junit_path = audit_output_path(options, KEY_JUNIT);
    const struct audit_summary unfinished = {.report.failure = "encsimd is running, or was killed"};
    bool good =
        make_folder(folder->path, problem) && output_check(folder->report_path, OUTPUT_REPORT, problem) &&
        (folder->junit = output_open(junit_path, OUTPUT_JUNIT, problem)) &&
        (!output_can_be_rewritten(folder->junit) || write_junit(folder, &unfinished, false, problem)) &&
        (folder->html = html_report_open(folder->report_path, audit->argv, audit->plan, problem));
    free(junit_path);
    if (good)
        return folder;
    folder_close(folder);
    return NULL;
}

const char *folder_report_path(const struct audit_folder *folder)
{
    return folder->report_path;
}

static bool is_stale(const struct audit_folder *folder, const char *name)
{
    bool has_audit_name = false;
    for (enum audit_check check = 0; check < AUDIT_CHECKS; check++) {
        size_t length = strlen(audit_check_name(check));
        const char *number = name + length + 1;
        has_audit_name |= strncmp(name, audit_check_name(check), length) == 0 &&
                          fnmatch("-[1-9]*", name + length, 0) == 0 &&
                          strcmp(number + strspn(number, "0123456789"), ".scn") == 0;
    }
    struct stat status;
    char *path = xasprintf("%s/%s", folder->path, name);
    char *input = has_audit_name ? input_files_find(path) : NULL;
    bool is_finding = has_audit_name && !input && lstat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                      output_is_earlier(path, OUTPUT_FINDING);
    free(input);
    free(path);
    return is_finding;
}

static void remove_stale(const struct audit_folder *folder)
{
    DIR *listing = opendir(folder->path);
    for (const struct dirent *entry; listing && (entry = readdir(listing));)
        if (is_stale(folder, entry->d_name))
            unlinkat(dirfd(listing), entry->d_name, 0);
    if (listing)
        closedir(listing);
}

static char *find_free_path(const struct audit_folder *folder, const char *check)
{
    struct stat status;
    for (unsigned number = 1;; number++) {
        char *path = xasprintf("%s/%s-%u.scn", folder->path, check, number);
        if (lstat(path, &status) != 0)
            return path;
        free(path);
    }
}

/* Returns how many arguments from this one on belong to a flag that only the audit needs. */
static size_t count_audit_arguments(const char *argument)
{
    static const enum key keys[] = {KEY_AUDIT,    KEY_RUNS,  KEY_JOBS,   KEY_STRICT,
                                    KEY_SCENARIO, KEY_JUNIT, KEY_REPORT, KEY_VIRTUAL_TIME};
    for (size_t i = 0; i < COUNT_OF(keys) && strncmp(argument, "--", 2) == 0; i++) {
        const struct key_info *info = key_info(keys[i]);
        size_t length = strcspn(argument + 2, "=");
        if (length > 2 && strncmp(argument + 2, info->name, length) == 0)
            return info->kind == TAKES_SWITCH || argument[2 + length] ? 1 : 2;
    }
    return 0;
}

static char *make_command(const struct audit *audit, const char *file)
{
    struct strbuf text = {0};
    strbuf_add(&text, audit->model.has_program ? "encsimd --virtual-time --scenario" : "encsimd --scenario");
    text_add_shell_word(file, &text);
    size_t skipped = 0;
    for (char *const *argument = audit->argv + 1; *argument; argument++) {
        skipped = skipped ? skipped : count_audit_arguments(*argument);
        if (skipped)
            skipped--;
        else
            text_add_shell_word(*argument, &text);
    }
    return strbuf_take(&text);
}

static bool write_test(const struct audit_folder *folder, const struct audit *audit,
                       struct audit_summary *summary, size_t place, struct problem *problem)
{
    struct audit_report_finding *line = &summary->lines[place];
    struct strbuf text = {0};
    const char *path = summary_keep(summary, find_free_path(folder, line->check));
    line->command = summary_keep(summary, make_command(audit, path));
    finding_add_test(&audit->model, &summary->sources[place]->example, line->command, &text);
    bool good = output_write(path, OUTPUT_FINDING, &text, problem);
    line->scenario = summary_keep(summary, strbuf_take(&text));
    line->file = good ? path : NULL;
    return good;
}

bool folder_write(struct audit_folder *folder, const struct audit *audit, struct audit_summary *summary,
                  struct problem *problem)
{
    struct problem later_problem;
    bool good = true;
    /* An audit that ended before its search, with no finding, must not remove the previous audit's findings.
     */
    if (audit->queue || audit->findings.count)
        remove_stale(folder);
    for (size_t i = 0; i < summary->line_count; i++)
        if (summary->lines[i].mark >= AUDIT_MARK_WARN && summary->sources[i])
            good &= write_test(folder, audit, summary, i, good ? problem : &later_problem);
    good &= write_junit(folder, summary, options_on(&audit->plan->options, KEY_STRICT),
                        good ? problem : &later_problem);
    good &= html_report_close_audit(folder->html, &summary->report, good ? problem : &later_problem);
    folder->html = NULL;
    return good;
}

void folder_close(struct audit_folder *folder)
{
    if (!folder)
        return;
    output_close(folder->junit);
    html_report_free(folder->html);
    free(folder->report_path);
    free(folder->path);
    free(folder);
}
