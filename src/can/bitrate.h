/* Bit rates, in bit/s. A controller divides its clock, so it may run at 499999 when asked for 500000. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether `actual` is within 1% of `nominal`, which is close enough for the two to share a bus. */
static inline bool bitrate_is_same(uint32_t actual, uint32_t nominal)
{
    return (actual > nominal ? actual - nominal : nominal - actual) <= nominal / 100;
}

/* The usual rates, numbered from 0 as SLCAN numbers them. Returns 0 after the last. */
static inline uint32_t bitrate_at(size_t number)
{
    static const uint32_t rates[] = {10000, 20000, 50000, 100000, 125000, 250000, 500000, 800000, 1000000};
    return number < sizeof rates / sizeof *rates ? rates[number] : 0;
}

/* Returns the usual rate that is within 1% of `actual`, or else `actual` itself. */
static inline uint32_t bitrate_nominal(uint32_t actual)
{
    for (size_t i = 0; bitrate_at(i); i++)
        if (bitrate_is_same(actual, bitrate_at(i)))
            return bitrate_at(i);
    return actual;
}
