/* Keeps the files that a run writes apart from those that it reads, and from each other. */
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config/plan.h"
#include "formats/input_files.h"

enum {
    LINKS_MAX = 40, /* as in the kernel */
};

static const struct option_value *output_file(const struct options *options, enum key key)
{
    const struct option_value *given = key_info(key)->output ? options_get(options, NULL, key) : NULL;
    return given && !plan_path_is_pipe(given->text) ? given : NULL;
}

static bool is_same_inode(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Returns the path at which open() would make the file, to be freed. */
static char *follow_links(const char *path)
{
    char *result = xstrdup(path);
    char target[PATH_MAX];
    ssize_t length;
    for (int i = 0; i < LINKS_MAX && (length = readlink(result, target, sizeof target)) > 0; i++) {
        char *next = *target == '/' ? xmemdup(target, (size_t)length)
                                    : xasprintf("%s/%.*s", dirname(result), (int)length, target);
        free(result);
        result = next;
    }
    return result;
}

/* Neither file needs to exist yet. */
static bool is_same_file(const char *a, const char *b)
{
    char *paths[] = {follow_links(a), follow_links(b), follow_links(a), follow_links(b)};
    bool same = is_same_inode(a, b) || (strcmp(basename(paths[0]), basename(paths[1])) == 0 &&
                                        is_same_inode(dirname(paths[2]), dirname(paths[3])));
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        free(paths[i]);
    return same;
}

/* Whether a node may save its memory under this path. The file need not exist yet. */
static bool is_node_memory(const char *path, const char *state_dir)
{
    char *paths[] = {follow_links(path), follow_links(path)};
    bool is_memory =
        fnmatch("node-*.state", basename(paths[0]), 0) == 0 && is_same_file(dirname(paths[1]), state_dir);
    free(paths[0]);
    free(paths[1]);
    return is_memory;
}

static bool check_state_dir(const struct options *options, const struct option_value *output,
                            struct problem *problem)
{
    const char *state_dir = options_text(options, KEY_STATE_DIR);
    return !state_dir || !is_node_memory(output->text, state_dir) ||
           problem_at(problem, output->source, output->line,
                      "%s is a name for a node's memory in %s; name another file", output->text, state_dir);
}

/* The shell has opened that file, as for ">> FILE". */
static bool check_standard_output(struct problem *problem)
{
    char *input = input_files_find("/dev/stdout");
    bool good =
        !input || problem_at(problem, input, 0,
                             "standard output goes to this file, which the run reads; name another file");
    free(input);
    return good;
}

static bool check_output(const struct options *options, enum key key, struct problem *problem)
{
    const struct option_value *output = output_file(options, key);
    char *input = output ? input_files_find(output->text) : NULL;
    if (input) {
        problem_at(problem, output->source, output->line,
                   "%s would overwrite %s, which this run reads; name another file", output->text, input);
        free(input);
        return false;
    }
    for (enum key other = 0; output && other < key; other++)
        if (output_file(options, other) && is_same_file(output->text, options_text(options, other)))
            return problem_at(problem, output->source, output->line,
                              "--%s writes to %s too; name another file", key_info(other)->name,
                              output->text);
    return !output || (check_state_dir(options, output, problem) &&
                       (output_check(output->text, key_info(key)->output, problem) ||
                        option_value_locate(output, problem)));
}

bool plan_check_outputs(const struct plan *plan, struct problem *problem)
{
    /* The capture is the one input that is opened later. */
    const char *capture = options_text(&plan->options, KEY_REPLAY);
    struct stat status;
    if (capture && (strcmp(capture, "-") == 0 ? fstat(STDIN_FILENO, &status) : stat(capture, &status)) == 0)
        input_files_add(strcmp(capture, "-") == 0 ? "<stdin>" : capture, &status);
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (!check_output(&plan->options, key, problem))
            return false;
    return check_standard_output(problem);
}
