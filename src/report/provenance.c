#include "report/provenance.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/sha256.h"
#include "base/text.h"
#include "formats/input_files.h"

enum {
    INPUTS_LISTED = 200,
    CHECKED_SIZE_MAX = 256 << 20,
};

/* --jobs is left out, so that the report is the same for any number of them. */
static json_t *command_json(char *const argv[])
{
    struct strbuf command = {0};
    for (size_t i = 0; argv[i]; i++) {
        if (strcmp(argv[i], "--jobs") == 0 && argv[i + 1])
            i++;
        else if (strncmp(argv[i], "--jobs=", strlen("--jobs=")) != 0)
            text_add_shell_word(argv[i], &command);
    }
    json_t *text = json_text(strbuf_text(&command));
    strbuf_free(&command);
    return text;
}

static json_t *checksum_json(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return json_null();
    struct stat status;
    struct sha256 hash;
    char block[16384];
    ssize_t size = -1;
    sha256_begin(&hash);
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size <= CHECKED_SIZE_MAX)
        while ((size = read(file, block, sizeof block)) > 0)
            sha256_add(&hash, block, (size_t)size);
    close(file);
    char text[SHA256_TEXT_SIZE];
    sha256_end(&hash, text);
    return size ? json_null() : json_string(text);
}

struct input_names {
    char **names;
    size_t count;
};

static void add_name(void *context, const char *name)
{
    struct input_names *inputs = context;
    *ARRAY_APPEND(inputs->names, inputs->count) = xstrdup(name);
}

static bool is_output(const struct options *options, const char *path)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_info(key)->output && options_text(options, key) &&
            strcmp(options_text(options, key), path) == 0)
            return true;
    return false;
}

/* Which files the program reads is not known, but a word of its command may be the path to one. */
static void add_program_files(const struct options *options, struct input_names *inputs)
{
    static const char separators[] = " \t\n;&|()<=\"'";
    char *command = xstrdup(options_text(options, KEY_EXEC));
    char *rest = NULL;
    bool is_written = false;
    for (char *word = command ? strtok_r(command, separators, &rest) : NULL; word;
         word = strtok_r(NULL, separators, &rest)) {
        struct stat status;
        if (!is_written && stat(word, &status) == 0 && S_ISREG(status.st_mode) && !is_output(options, word))
            add_name(inputs, word);
        is_written = word[strlen(word) - 1] == '>';
    }
    free(command);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

json_t *provenance_json(char *const argv[], const struct plan *plan)
{
    struct input_names inputs = {0};
    input_files_list(add_name, &inputs);
    add_program_files(&plan->options, &inputs);
    if (inputs.count)
        qsort(inputs.names, inputs.count, sizeof *inputs.names, compare_names);
    json_t *listed = json_array();
    json_int_t unlisted = 0;
    for (size_t i = 0; i < inputs.count; i++) {
        if (i && strcmp(inputs.names[i], inputs.names[i - 1]) == 0)
            continue;
        if (json_array_size(listed) < INPUTS_LISTED)
            json_array_append_new(listed, json_pack("{so so}", "name", json_text(inputs.names[i]), "sha256",
                                                    checksum_json(inputs.names[i])));
        else
            unlisted++;
    }
    texts_free(inputs.names, inputs.count);
    return json_pack("{ss so so sb so sI}", "version", ENCSIM_VERSION, "command", command_json(argv), "seed",
                     json_sprintf("%" PRIu64, plan->seed), "isVirtual",
                     options_on(&plan->options, KEY_VIRTUAL_TIME) || options_text(&plan->options, KEY_REPLAY),
                     "inputs", listed, "unlistedInputs", unlisted);
}
