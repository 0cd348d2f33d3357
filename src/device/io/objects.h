/* The objects of CiA 401, and the channels that each of their entries holds. */
#pragma once

#include "device/class.h"

enum {
    IO_DIGITAL_MAX = 2048, /* channels each way */
};

/* The indices are those of the objects with 8 digital channels to an entry. */
enum io_role {
    IO_INPUTS = CLASS_ROLE_FIRST, /* 6000h */
    IO_INPUT_POLARITY,            /* 6002h */
    IO_ANY_EDGE,                  /* 6006h */
    IO_RISING_EDGE,               /* 6007h */
    IO_FALLING_EDGE,              /* 6008h */
    IO_OUTPUTS,                   /* 6200h */
    IO_OUTPUT_POLARITY,           /* 6202h */
    IO_ERROR_MODE,                /* 6206h */
    IO_ERROR_VALUE,               /* 6207h */
    IO_OUTPUT_MASK,               /* 6208h */
    /* In the roles above, each bit is a channel. In those below, each entry is one, or a switch for all. */
    IO_DIGITAL_EVENTS,     /* 6005h */
    IO_ANALOG_INPUT,       /* 6401h */
    IO_ANALOG_TRIGGERS,    /* 6421h */
    IO_ANALOG_EVENTS,      /* 6423h */
    IO_ANALOG_UPPER,       /* 6424h */
    IO_ANALOG_LOWER,       /* 6425h */
    IO_ANALOG_DELTA,       /* 6426h */
    IO_ANALOG_OUTPUT,      /* 6411h */
    IO_ANALOG_ERROR_MODE,  /* 6443h */
    IO_ANALOG_ERROR_VALUE, /* 6444h */
    IO_ROLES,
    IO_BIT_ROLES = IO_DIGITAL_EVENTS,
};

/* The bits of 6421h. */
enum {
    IO_TRIGGER_UPPER = 1,
    IO_TRIGGER_LOWER = 2,
    IO_TRIGGER_DELTA = 4,
};

extern const struct class_role io_roles[IO_ROLES];

/* The channels of an entry, from 0. */
struct io_span {
    unsigned first;
    unsigned count;
};

struct io_span io_span_of(const struct entry *entry);
/* The number of channels that the entries with this role cover. */
unsigned io_channel_count(const struct profile *profile, enum io_role role);
/* The standard's default for the role, or for each of its bits. It also applies if the object is missing. */
uint8_t io_standard_default(enum io_role role);

/* These are operations of the class, which device/class.h describes. */
bool io_fits(const struct profile *profile);
void io_bind(const struct profile *profile, const struct object *object, struct entry *entry);
bool io_finish(struct profile *profile, struct problem *problem);
void io_list_functions(const struct profile *profile, struct strbuf *out);
