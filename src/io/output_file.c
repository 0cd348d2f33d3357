#include "io/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "can/pcap.h"

#define NOT_STARTED "did not run: encsimd is reading its inputs, or was ended while it read them"

enum {
    PCAP_MAGIC_SIZE = 4,
    PCAP_LINK_TYPE_OFFSET = 20,
};

static const struct output_type {
    const char *name;
    const char *mark;
    const char *not_started; /* NULL if the file holds no verdict */
} types[] = {
    [OUTPUT_LOG] = {"log"},
    [OUTPUT_JUNIT] = {"test report", OUTPUT_MARK_JUNIT,
                      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" OUTPUT_MARK_JUNIT
                      " tests=\"1\" failures=\"1\" errors=\"0\" time=\"0.000\">\n"
                      "  <testsuite name=\"encsim\" skipped=\"0\" tests=\"1\" failures=\"1\" errors=\"0\" "
                      "time=\"0.000\">\n"
                      "    <testcase name=\"the run\" classname=\"encsim\" time=\"0.000\">\n"
                      "      <failure type=\"failure\" message=\"" NOT_STARTED "\"/>\n"
                      "    </testcase>\n  </testsuite>\n</testsuites>\n"},
    [OUTPUT_REPORT] = {"HTML report", OUTPUT_MARK_REPORT,
                       "<!DOCTYPE html>\n<html lang=\"en\">\n" OUTPUT_MARK_REPORT
                       "\">\n<title>encsim: no result</title>\n<p>The tests " NOT_STARTED ".</p>\n</html>\n"},
    [OUTPUT_DBC] = {"DBC file", OUTPUT_MARK_DBC},
    [OUTPUT_FINDING] = {"finding", OUTPUT_MARK_FINDING},
};

struct output_file {
    char *path;
    enum output_kind kind;
    int fd;
    bool can_be_rewritten;
};

struct withdrawn_output {
    struct output_file *file;
    struct strbuf text;
    struct timespec times[2];
};

/* Appends the file's bytes, until there are at least `enough`. */
static bool read_start(const char *path, size_t enough, struct strbuf *out)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return false;
    char block[OUTPUT_MARK_REACH];
    ssize_t size = 0;
    while (out->length < enough && (size = read(fd, block, sizeof block)) > 0)
        strbuf_add_bytes(out, block, (size_t)size);
    close(fd);
    return size >= 0;
}

static bool begins_as_log(const struct strbuf *start)
{
    const char *text = strbuf_text(start);
    uint8_t header[PCAP_HEADER_SIZE];
    pcap_put_header(header);
    if (start->length >= sizeof header && memcmp(text, header, PCAP_MAGIC_SIZE) == 0)
        return memcmp(text + PCAP_LINK_TYPE_OFFSET, header + PCAP_LINK_TYPE_OFFSET,
                      sizeof header - PCAP_LINK_TYPE_OFFSET) == 0;
    size_t digits = *text == '(' ? strspn(text + 1, "0123456789.") : 0;
    return digits && strncmp(text + 1 + digits, ") ", 2) == 0 && text[strcspn(text, "#\n")] == '#';
}

static bool is_filled_file(const char *path, struct stat *status)
{
    return strcmp(path, "-") != 0 && stat(path, status) == 0 && S_ISREG(status->st_mode) && status->st_size;
}

bool output_is_earlier(const char *path, enum output_kind kind)
{
    struct stat status;
    struct strbuf start = {0};
    bool is_earlier =
        is_filled_file(path, &status) && read_start(path, OUTPUT_MARK_REACH, &start) &&
        (kind == OUTPUT_LOG ? begins_as_log(&start) : !!strstr(strbuf_text(&start), types[kind].mark));
    strbuf_free(&start);
    return is_earlier;
}

bool output_check(const char *path, enum output_kind kind, struct problem *problem)
{
    struct stat status;
    return !is_filled_file(path, &status) || output_is_earlier(path, kind) ||
           problem_set(
               problem,
               "this would overwrite %s, which is not an earlier %s; name another file, or remove that one",
               path, types[kind].name);
}

static bool cannot_write(const char *path, enum output_kind kind, struct problem *problem)
{
    return problem_at(problem, path, 0, "cannot write the %s there: %s", types[kind].name, strerror(errno));
}

struct output_file *output_open(const char *path, enum output_kind kind, struct problem *problem)
{
    if (!output_check(path, kind, problem))
        return NULL;
    bool is_stdout = strcmp(path, "-") == 0;
    int fd =
        is_stdout ? STDOUT_FILENO : open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY, 0666);
    if (fd < 0) {
        cannot_write(path, kind, problem);
        return NULL;
    }
    struct stat status;
    struct output_file *file = xcalloc(1, sizeof *file);
    *file = (struct output_file){xstrdup(path), kind, fd,
                                 !is_stdout && fstat(fd, &status) == 0 && S_ISREG(status.st_mode)};
    return file;
}

bool output_can_be_rewritten(const struct output_file *file)
{
    return file->can_be_rewritten;
}

bool output_write_all(int fd, const char *bytes, size_t size)
{
    while (size) {
        ssize_t written = write(fd, bytes, size);
        if (written < 0 && errno != EINTR)
            return false;
        if (written > 0) {
            bytes += written;
            size -= (size_t)written;
        }
    }
    return true;
}

/* A file that is reached through a symbolic link is left empty. */
static void discard(const struct output_file *file)
{
    struct stat opened;
    struct stat named;
    if (ftruncate(file->fd, 0) == 0 && fstat(file->fd, &opened) == 0 && lstat(file->path, &named) == 0 &&
        opened.st_dev == named.st_dev && opened.st_ino == named.st_ino)
        unlink(file->path);
}

/* A network file system may report a full disk only when a descriptor is closed. */
static bool close_succeeds(int fd)
{
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return copy < 0 || close(copy) == 0;
}

bool output_replace(struct output_file *file, const struct strbuf *text, struct problem *problem)
{
    if ((!file->can_be_rewritten || (ftruncate(file->fd, 0) == 0 && lseek(file->fd, 0, SEEK_SET) == 0)) &&
        output_write_all(file->fd, text->data, text->length) && close_succeeds(file->fd))
        return true;
    cannot_write(file->path, file->kind, problem);
    if (file->can_be_rewritten)
        discard(file);
    return false;
}

void output_close(struct output_file *file)
{
    if (!file)
        return;
    if (file->fd != STDOUT_FILENO)
        close(file->fd);
    free(file->path);
    free(file);
}

bool output_write(const char *path, enum output_kind kind, const struct strbuf *text, struct problem *problem)
{
    struct output_file *file = output_open(path, kind, problem);
    bool good = file && output_replace(file, text, problem);
    output_close(file);
    return good;
}

struct withdrawn_output *output_withdraw(const char *path, enum output_kind kind)
{
    struct stat status;
    if (!types[kind].not_started || !is_filled_file(path, &status) || !output_is_earlier(path, kind))
        return NULL;
    struct withdrawn_output *withdrawn = xcalloc(1, sizeof *withdrawn);
    *withdrawn = (struct withdrawn_output){.times = {status.st_atim, status.st_mtim}};
    struct problem told_later;
    struct strbuf text = {0};
    strbuf_add(&text, types[kind].not_started);
    if (read_start(path, SIZE_MAX, &withdrawn->text) &&
        (withdrawn->file = output_open(path, kind, &told_later)))
        output_replace(withdrawn->file, &text, &told_later);
    strbuf_free(&text);
    return withdrawn;
}

static bool is_still_withdrawn(const struct output_file *file)
{
    struct strbuf start = {0};
    bool is_same = read_start(file->path, OUTPUT_MARK_REACH, &start) &&
                   strcmp(strbuf_text(&start), types[file->kind].not_started) == 0;
    strbuf_free(&start);
    return is_same;
}

void output_end_withdrawal(struct withdrawn_output *withdrawn, bool puts_back)
{
    if (!withdrawn)
        return;
    struct problem ignored;
    if (puts_back && withdrawn->file && is_still_withdrawn(withdrawn->file) &&
        output_replace(withdrawn->file, &withdrawn->text, &ignored))
        futimens(withdrawn->file->fd, withdrawn->times);
    output_close(withdrawn->file);
    strbuf_free(&withdrawn->text);
    free(withdrawn);
}
