/* Decompresses with zlib, for gzipped captures and for the containers of a BLF file. */
#pragma once

#define ZLIB_CONST
#include <zlib.h>

#include "formats/byte_stream.h"

bool gzip_has_magic(struct byte_view start);

/* Returns the contents of the gzip file in `below`, which must outlive the new stream. */
struct byte_stream *gzip_open(struct byte_stream *below);

/*
 * Runs inflate() once on at most `*left` bytes that `below` has ready, takes those that it uses, and lowers
 * `*left` by as many. It waits for input only if it has no output. It returns zlib's status, Z_BUF_ERROR if
 * the input has run out, or Z_ERRNO with a problem.
 */
int gzip_inflate(z_stream *zlib, struct byte_stream *below, uint64_t *left, struct problem *problem);
