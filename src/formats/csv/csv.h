/* Recorded motion from a CSV file, as loggers and spreadsheets write it. */
#pragma once

#include "formats/text.h"
#include "script/script.h"

#define CSV_ROWS_MAX 20000000

/* Loads the file that a `play` command names. This is a recording_loader. */
struct recording *csv_load(const struct recording_request *request, struct problem *problem);

/* Does the same from an open stream; the request's paths are not used. */
struct recording *csv_read(struct text_stream *stream, const struct recording_request *request,
                           struct problem *problem);
