#include "formats/state_dir.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "formats/input_files.h"
#include "formats/memory_file.h"
#include "formats/text.h"

enum {
    DEVICE_IN_NAME_MAX = 100,
};

struct state_dir {
    char *path;
    int folder; /* -1 if it is only inspected, and absent */
    bool only_looking;
    const struct reporter *reporter;
};

static int open_folder(const char *path)
{
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* A new folder survives a power cut only once its parent is synced. */
static void make_folder(const char *path)
{
    char *copy = xstrdup(path);
    int parent = mkdir(path, 0777) == 0 ? open_folder(dirname(copy)) : -1;
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    free(copy);
}

/* Makes a folder and its parents. Returns the errno of the last attempt. */
static int make_folders(const char *path)
{
    char *copy = xstrdup(path);
    for (char *slash = strchr(copy + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        make_folder(copy);
        *slash = '/';
    }
    free(copy);
    make_folder(path);
    return errno;
}

static struct state_dir *dir_new(const char *path, int folder, const struct reporter *reporter)
{
    struct state_dir *dir = xcalloc(1, sizeof *dir);
    dir->path = xstrdup(path);
    for (size_t end = strlen(path); end > 1 && dir->path[end - 1] == '/';)
        dir->path[--end] = '\0';
    dir->folder = folder;
    dir->reporter = reporter;
    return dir;
}

static struct state_dir *refuse_folder(const char *path, int error, struct problem *problem)
{
    problem_at(problem, path, 0, "cannot use it as the state directory: %s", strerror(error));
    return NULL;
}

struct state_dir *state_dir_open(const char *path, const struct reporter *reporter, struct problem *problem)
{
    int folder = open_folder(path);
    int error = errno;
    if (folder < 0 && error == ENOENT) {
        error = make_folders(path);
        folder = open_folder(path);
    }
    if (folder < 0)
        return refuse_folder(path, error, problem);

    /* A lock on the folder itself works on a read-only disk too, and leaves nothing behind after a crash. */
    error = flock(folder, LOCK_EX | LOCK_NB) < 0 ? errno : 0;
    if (error == EWOULDBLOCK) {
        close(folder);
        problem_at(problem, path, 0,
                   "this state directory is in use by another encsimd; stop that one, or give each its own");
        return NULL;
    }
    if (error)
        report(reporter, SEVERITY_WARNING, "%s: cannot lock it (%s); make sure that no other encsimd uses it",
               path, strerror(error));
    if (faccessat(folder, ".", W_OK, AT_EACCESS) < 0)
        report(reporter, SEVERITY_WARNING, "%s: cannot write to it (%s), so the nodes will refuse to save",
               path, strerror(errno));
    return dir_new(path, folder, reporter);
}

struct state_dir *state_dir_inspect(const char *path, const struct reporter *reporter,
                                    struct problem *problem)
{
    int folder = open_folder(path);
    if (folder < 0 && errno != ENOENT)
        return refuse_folder(path, errno, problem);
    struct state_dir *dir = dir_new(path, folder, reporter);
    dir->only_looking = true;
    return dir;
}

void state_dir_close(struct state_dir *dir)
{
    if (!dir)
        return;
    if (dir->folder >= 0)
        close(dir->folder);
    free(dir->path);
    free(dir);
}

const char *state_dir_path(const struct state_dir *dir)
{
    return dir->path;
}

static bool exists(const struct state_dir *dir, const char *file)
{
    struct stat status;
    return dir->folder >= 0 && (fstatat(dir->folder, file, &status, 0) == 0 || errno != ENOENT);
}

/*
 * Returns 0 or an errno. A file that is too long for a node's memory is cut short, and so fails its checksum.
 */
static int read_bytes(const struct state_dir *dir, const char *file, struct strbuf *bytes)
{
    int input = openat(dir->folder, file, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (input < 0)
        return errno;
    struct stat status;
    if (fstat(input, &status) == 0)
        input_files_add(file, &status);
    char piece[4096];
    ssize_t count = 0;
    while (bytes->length <= TEXT_FILE_MAX && (count = read(input, piece, sizeof piece)) > 0)
        strbuf_add_bytes(bytes, piece, (size_t)count);
    int error = count < 0 ? errno : 0;
    close(input);
    return error;
}

/* Renames a damaged file. Returns whether its old name is free now. */
static bool set_aside(const struct state_dir *dir, const char *file, const char *damage)
{
    if (dir->only_looking) {
        report(dir->reporter, SEVERITY_WARNING, "%s: the file is damaged, and a start would set it aside",
               damage);
        return false;
    }
    char *fresh = NULL;
    struct stat status;
    for (unsigned number = 1; !fresh || fstatat(dir->folder, fresh, &status, AT_SYMLINK_NOFOLLOW) == 0;
         number++) {
        free(fresh);
        fresh = xasprintf("%s.damaged-%u", file, number);
    }
    bool moved = renameat(dir->folder, file, dir->folder, fresh) == 0;
    if (moved)
        report(dir->reporter, SEVERITY_ERROR,
               "%s: the file is damaged, and was set aside as %s; the node starts with its factory values",
               damage, fresh);
    else
        report(
            dir->reporter, SEVERITY_ERROR,
            "%s: the file is damaged, and cannot be set aside (%s); the node starts with its factory values, "
            "and will refuse to save",
            damage, strerror(errno));
    free(fresh);
    return moved;
}

enum memory_search {
    FOUND_NOTHING, /* the name is free */
    FOUND_MEMORY,
    FOUND_OBSTACLE, /* a damaged file that is still there */
    FOUND_OTHER_DEVICE,
    FOUND_FATAL,
};

static enum memory_search examine(const struct state_dir *dir, const char *file, const char *device,
                                  struct memory_image *image, struct problem *problem)
{
    if (!exists(dir, file))
        return FOUND_NOTHING;
    char *path = xasprintf("%s/%s", dir->path, file);
    struct strbuf bytes = {0};
    struct strbuf owner = {0};
    enum memory_search outcome = FOUND_FATAL;
    int error = read_bytes(dir, file, &bytes);
    if (error) {
        problem_at(problem, path, 0, "cannot read this node's memory: %s", strerror(error));
    } else {
        enum memory_verdict verdict =
            memory_file_parse(path, strbuf_text(&bytes), bytes.length, &owner, image, problem);
        if (verdict == MEMORY_DAMAGED)
            outcome = set_aside(dir, file, problem->text) ? FOUND_NOTHING : FOUND_OBSTACLE;
        else if (verdict == MEMORY_GOOD)
            outcome = strcasecmp(strbuf_text(&owner), device) == 0 ? FOUND_MEMORY : FOUND_OTHER_DEVICE;
    }
    if (outcome == FOUND_OTHER_DEVICE)
        report(dir->reporter, SEVERITY_WARNING,
               "%s: this memory was made for another device (%.80s, not %.80s); it is not applied, and stays "
               "as it is",
               path, strbuf_text(&owner), device);
    if (outcome != FOUND_MEMORY)
        memory_image_clear(image);
    strbuf_free(&owner);
    strbuf_free(&bytes);
    free(path);
    return outcome;
}

/* node-3.state; or node-3+sgh10.state, which a node takes when the first belongs to another device. */
static char *file_name(const char *key, const char *device)
{
    char *name = xasprintf("node-%s%s%.*s.state", key, *device ? "+" : "", DEVICE_IN_NAME_MAX, device);
    for (char *c = name; *c; c++)
        *c = isalnum((unsigned char)*c) || strchr("-.@+", *c) ? (char)tolower((unsigned char)*c) : '_';
    return name;
}

/* A list of buses in the configuration changes the files' names. This tells the user of the old file. */
static void mention_unlisted(const struct state_dir *dir, const char *key, const char *file)
{
    char *id = xmemdup(key, strcspn(key, "@"));
    char *unlisted = file_name(id, "");
    if (exists(dir, unlisted))
        report(dir->reporter, SEVERITY_NOTICE,
               "%s/%s is not applied, since the configuration lists its buses; to use it, rename it to %s",
               dir->path, unlisted, file);
    free(unlisted);
    free(id);
}

bool state_dir_recall(struct state_dir *dir, const char *key, const char *device, struct stored_image *result,
                      struct problem *problem)
{
    *result = (struct stored_image){0};
    char *names[] = {file_name(key, ""), file_name(key, device)};
    size_t which = exists(dir, names[1]);
    enum memory_search outcome = examine(dir, names[which], device, &result->image, problem);
    if (outcome == FOUND_OTHER_DEVICE && which == 0) {
        which = 1;
        outcome = FOUND_NOTHING;
    }
    if (outcome == FOUND_NOTHING && strchr(key, '@'))
        mention_unlisted(dir, key, names[which]);
    result->found = outcome == FOUND_MEMORY;
    if (outcome == FOUND_MEMORY || outcome == FOUND_NOTHING)
        result->file = xstrdup(names[which]);
    free(names[0]);
    free(names[1]);
    return outcome != FOUND_FATAL;
}

void stored_image_clear(struct stored_image *stored_image)
{
    free(stored_image->file);
    memory_image_clear(&stored_image->image);
    *stored_image = (struct stored_image){0};
}

static int write_durably(int folder, const char *file, const struct strbuf *text)
{
    int output = openat(folder, file, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (output < 0)
        return errno;
    int error = 0;
    for (size_t done = 0; done < text->length && !error;) {
        ssize_t count = write(output, text->data + done, text->length - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            error = errno;
    }
    if (!error && fsync(output) < 0)
        error = errno;
    if (close(output) < 0 && !error)
        error = errno;
    return error;
}

int state_dir_replace(const struct state_dir *dir, const char *file, const char *device,
                      const struct memory_image *image)
{
    struct strbuf text = {0};
    memory_file_write(device, image, &text);
    char *draft = xasprintf(".%s.new", file);
    int error = text.length > TEXT_FILE_MAX ? EFBIG : write_durably(dir->folder, draft, &text);
    if (!error && renameat(dir->folder, draft, dir->folder, file) < 0)
        error = errno;
    if (error)
        unlinkat(dir->folder, draft, 0);
    else if (fsync(dir->folder) < 0 && errno != EINVAL) /* EINVAL: this file system cannot sync a folder */
        error = errno;
    free(draft);
    strbuf_free(&text);
    return error;
}
