/* A capture in any format, gzipped or not, as a stream of records with the times that the file gives. */
#pragma once

#include "base/report.h"
#include "formats/captures/format.h"

enum {
    CAPTURE_LINE_MAX = 65536,
    CAPTURE_CANDUMP_LINE_MAX = 4096,
    CAPTURE_TITLE_LINES_MAX = 64,
};

struct capture_file;

/* Reads nothing yet. `bytes` must outlive it. */
struct capture_file *capture_file_new(struct byte_stream *bytes);
void capture_file_free(struct capture_file *file);

/*
 * Returns TEXT_LINE for a record of any kind. The first calls detect the format from the content. A file that
 * is cut off ends with TEXT_END. Do not call it again after TEXT_END or TEXT_FAILED.
 */
enum text_step capture_file_next(struct capture_file *file, struct capture_record *record,
                                 struct problem *problem);

/* Returns NULL until the format is known, and for a file with nothing in it. */
const struct capture_format *capture_file_format(const struct capture_file *file);

/* Whether the file comes from a pipe that delivers nothing further within this time. */
bool capture_file_pauses(const struct capture_file *file, int milliseconds);

/* After TEXT_END, this warns if the file was cut off. */
void capture_file_report_cut(const struct capture_file *file, const struct reporter *reporter);
