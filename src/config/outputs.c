/* Keeps the files that a run writes apart from those that it reads, and from each other. */
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "config/plan.h"
#include "formats/input_files.h"

static const struct choice *output_file(const struct options *options, enum key key)
{
    const struct choice *choice = key_info(key)->is_output ? options_get(options, NULL, key) : NULL;
    return choice && !path_is_pipe(choice->text) ? choice : NULL;
}

static bool is_same_inode(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Neither file needs to exist yet. */
static bool is_same_file(const char *a, const char *b)
{
    char *paths[] = {xstrdup(a), xstrdup(b), xstrdup(a), xstrdup(b)};
    bool same = is_same_inode(a, b) || (strcmp(basename(paths[0]), basename(paths[1])) == 0 &&
                                        is_same_inode(dirname(paths[2]), dirname(paths[3])));
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        free(paths[i]);
    return same;
}

static bool check_output(const struct options *options, enum key key, struct problem *problem)
{
    const struct choice *output = output_file(options, key);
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
    return true;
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
    return true;
}
