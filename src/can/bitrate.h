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

/* Gives the customary rate that is within 1% of `actual`, or else `actual` itself. */
static inline uint32_t bitrate_nominal(uint32_t actual)
{
    static const uint32_t rates[] = {10000, 20000, 50000, 100000, 125000, 250000, 500000, 800000, 1000000};
    for (size_t i = 0; i < sizeof rates / sizeof *rates; i++)
        if (bitrate_is_same(actual, rates[i]))
            return rates[i];
    return actual;
}
