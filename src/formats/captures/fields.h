/* Reads the words, numbers and times that capture formats have in common. Each parser takes a whole word. */
#pragma once

#include <string.h>
#include <strings.h>

#include "base/ascii.h"
#include "formats/captures/format.h"

/* Cuts the next word out of the line at `*rest`, and moves `*rest` past it. At the end it returns "". */
char *field_next(char **rest);

/* Ignores letter case. */
static inline bool field_is(const char *word, const char *wanted)
{
    return (*word | 0x20) == (*wanted | 0x20) && strcasecmp(word, wanted) == 0;
}

/* Whether the word is Rx or Tx. */
bool field_is_direction(const char *word);

/* Sets the problem "expected WANTED, but found WORD", and returns false. */
bool field_refuse(const char *word, const char *wanted, struct problem *problem);

/* Reads a number up to `high` in base 10 or 16. After 0x it is hexadecimal in either. */
bool field_number(const char *word, unsigned base, uint32_t high, uint32_t *value);

/*
 * Reads a time such as 17.5, 17,5, 1e-05, 12:30:01.25, or IXXAT's 07:10:30.894.800 with its grouped decimals.
 * `unit` is a power of ten. A time with colons is in seconds whatever the unit.
 */
bool field_time(const char *word, nanos unit, nanos *time, struct problem *problem);

/* Reads a frame's id. One above 7FFh has 29 bits even if it is not marked as `extended`. */
bool field_id(const char *word, unsigned base, bool extended, struct frame *frame, struct problem *problem);

/* Reads a length or a length code. The codes 9 to 15 stand for 8 bytes, and a larger number for CAN FD. */
bool field_length(const char *word, unsigned base, struct capture_record *record, struct problem *problem);

/* Reads as many words from `*rest` as the frame has bytes. */
bool field_bytes(char **rest, unsigned base, struct frame *frame, struct problem *problem);

/* Names the interface for a numbered channel: the channel `first` is can0, the next is can1, and so on. */
void field_set_channel(struct capture_record *record, uint32_t channel, uint32_t first);
/* Does the same for a channel that is still a word. */
bool field_channel(const char *word, uint32_t first, struct capture_record *record, struct problem *problem);

/* Takes the text as the interface's name, if it is fit to be one. */
bool field_set_interface(char interface[CANDUMP_INTERFACE_MAX + 1], const char *text, size_t length);

/* Rounds to microseconds, since python-can works its times out in floating point, as in 0.299999952 s. */
nanos field_round_time(nanos time);

/* Adds the difference in `*time` to `*total`, and returns the sum in both. */
void field_accumulate(nanos *total, nanos *time);
