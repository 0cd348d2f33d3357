/* The state of one I/O module, for the files of this folder. */
#pragma once

#include "device/io/objects.h"

/* What there is to know about one digital input and the output with the same number. */
struct io_digital {
    bool bits[IO_BIT_ROLES]; /* its bit in the objects of each role */
    bool input_level;        /* on the wire */
    bool is_stuck;
    bool stuck_level;
    bool is_shorted;
    bool is_held; /* since an error, the output has `held_value` in place of what the master wrote */
    bool held_value;
    uint32_t events;
};

struct io_analog {
    const struct entry *entries[IO_ROLES]; /* NULL where the device lacks one */
    int64_t input_level;
    int64_t last_sent;
    uint32_t events;
    bool is_held;
    int64_t held_value;
};

struct io {
    const struct profile *profile;
    struct node *node;
    struct class_host host;
    unsigned counts[IO_ROLES]; /* of the channels that each role covers */
    struct io_digital *digital;
    unsigned digital_count;
    struct io_analog *analog;
    unsigned analog_count;
    const struct entry **bit_entries; /* all that have a role of bits */
    size_t bit_entry_count;
    const struct entry *digital_switch; /* 6005h and 6423h, or NULL */
    const struct entry *analog_switch;
    bool has_explained[IO_ROLES]; /* the log has said why this role's object blocks a change */
};

/* Whether the node is Stopped, misses its master, or is bus-off. */
bool io_has_error(const struct io *io);
/* Whether a switch lets changes of an input send a PDO. If not, the log says so once. */
bool io_events_are_on(struct io *io, const struct entry *event_switch, enum io_role role, unsigned channel);

/* Loads the values of all objects. */
void io_digital_load(struct io *io);
void io_digital_written(struct io *io, const struct write *write);
/* Applies the level and the polarity of an input, and counts an event if an edge mask asks for it. */
void io_digital_sense(struct io *io, unsigned channel);
uint64_t io_digital_read(const struct io *io, const struct entry *entry);
/* Gives the outputs their error values. */
void io_digital_hold(struct io *io);
bool io_digital_pin(const struct io *io, unsigned channel);

void io_analog_set(struct io *io, unsigned channel, int64_t level);
/* Returns the level, within what the input's object can hold. */
int64_t io_analog_read(const struct io_analog *analog);
void io_analog_hold(struct io *io);
int64_t io_analog_pin(const struct io *io, unsigned channel);

/* Returns the level on a channel's wire. `role` is that of the digital or analogue inputs or outputs. */
int64_t io_level(const struct io *io, enum io_role role, unsigned channel);

/* These are operations of the class, which device/class.h describes. */
bool io_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out);
void io_status_text(void *state, nanos now, struct strbuf *out);
void io_status_json(void *state, nanos now, bool for_panel, json_t *node);
