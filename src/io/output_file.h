/*
 * The files that a run writes. None may replace a file that is neither empty nor an earlier output of its
 * kind, none is left half written, and a run that is killed leaves no earlier run's success behind.
 */
#pragma once

#include "base/problem.h"
#include "base/strbuf.h"

/* An earlier output is known by a mark, which must stand in its first OUTPUT_MARK_REACH bytes. */
#define OUTPUT_MARK_JUNIT "<testsuites name=\"encsim\""
#define OUTPUT_MARK_REPORT "<meta name=\"generator\" content=\"encsim"
#define OUTPUT_MARK_DBC "VERSION \"encsim"
#define OUTPUT_MARK_FINDING "# Found by encsimd --audit"

enum {
    OUTPUT_MARK_REACH = 1024,
};

enum output_kind {
    OUTPUT_NONE,
    OUTPUT_LOG, /* needs no mark: it begins with a frame in candump's form, or as a pcap capture of CAN */
    OUTPUT_JUNIT,
    OUTPUT_REPORT,
    OUTPUT_DBC,
    OUTPUT_FINDING, /* a test that the audit has written */
};

/* Whether the path leads to a regular file that holds an output of this kind. */
bool output_is_earlier(const char *path, enum output_kind kind);
/* Refuses a regular file that is neither empty nor an earlier output of this kind. "-" is standard output. */
bool output_check(const char *path, enum output_kind kind, struct problem *problem);

struct output_file;

/* Checks the path, and opens it. Write a text that says "not finished" at once, if the file can be rewritten.
 */
struct output_file *output_open(const char *path, enum output_kind kind, struct problem *problem);
/* False for a pipe, a terminal or standard output, which can take only the final text. */
bool output_can_be_rewritten(const struct output_file *file);
/* Replaces what the file holds. If that fails, as on a full disk, the file is removed. */
bool output_replace(struct output_file *file, const struct strbuf *text, struct problem *problem);
/* NULL is allowed. */
void output_close(struct output_file *file);

/* Writes to any descriptor, and repeats write() until all bytes have gone. A failure sets errno. */
bool output_write_all(int fd, const char *bytes, size_t size);

/* Opens, replaces and closes. */
bool output_write(const char *path, enum output_kind kind, const struct strbuf *text,
                  struct problem *problem);

/*
 * Reading a run's inputs can take long. For that time, output_withdraw() replaces an earlier report by one
 * that says that the run has not started. It returns NULL if there is no earlier report.
 */
struct withdrawn_output *output_withdraw(const char *path, enum output_kind kind);
/* Frees `withdrawn`, which may be NULL. A run that is refused puts the earlier report back, unless
 * something else has been written there since. */
void output_end_withdrawal(struct withdrawn_output *withdrawn, bool puts_back);
