/*
 * Numbers of about 32 decimal digits that give the same result on every processor.
 *
 * A real is the sum of two doubles. All operations are built from the four basic operations and the square
 * root of IEEE 754, which every processor rounds alike, as long as the compiler does not fuse a
 * multiplication with an addition (-ffp-contract=off). Every 64-bit integer is a real. Sums and products of
 * integers are exact below 2^100, and any other operation is off by less than 2^-100 of its result.
 *
 * Sizes must stay between 1e-290 and 1e290, or be 0. A result beyond that may be NaN, and every comparison
 * with it is false, as for a double.
 */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* All zeros are the number 0. */
struct real {
    double high; /* the double that is nearest to the number */
    double low;  /* the rest */
};

/* The size of a number from real_scan() is 0, or between 1 / REAL_SCAN_LIMIT and REAL_SCAN_LIMIT. */
#define REAL_SCAN_LIMIT 1e100

/* An initialiser for 2 pi. */
#define REAL_TWO_PI                                 \
    {                                               \
        0x1.921fb54442d18p+2, 0x1.1a62633145c07p-52 \
    }

static inline struct real real_of(double value)
{
    return (struct real){value, 0};
}

static inline double real_to_double(struct real value)
{
    return value.high;
}

/* The exact sum of two doubles, if `larger` is 0 or not smaller in size than `smaller`. */
static inline struct real real_ordered_sum(double larger, double smaller)
{
    double sum = larger + smaller;
    return (struct real){sum, smaller - (sum - larger)};
}

/* The exact sum of any two doubles (Knuth). */
static inline struct real real_sum(double a, double b)
{
    double sum = a + b;
    double from_b = sum - a;
    return (struct real){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* The upper 26 bits of a double. The product of two such halves needs no rounding (Veltkamp). */
static inline double real_upper_half(double value)
{
    double shifted = value * (0x1p27 + 1);
    return shifted - (shifted - value);
}

/* The exact product of two doubles (Dekker). */
static inline struct real real_product(double a, double b)
{
    double a_upper = real_upper_half(a);
    double b_upper = real_upper_half(b);
    double a_lower = a - a_upper;
    double b_lower = b - b_upper;
    double product = a * b;
    return (struct real){product, a_upper * b_upper - product + a_upper * b_lower + a_lower * b_upper +
                                      a_lower * b_lower};
}

static inline struct real real_of_int(int64_t value)
{
    int64_t lower = value & INT64_C(0xFFFFFFFF);
    return real_ordered_sum((double)(value - lower), (double)lower);
}

static inline struct real real_of_unsigned(uint64_t value)
{
    uint64_t lower = value & UINT64_C(0xFFFFFFFF);
    return real_ordered_sum((double)(value - lower), (double)lower);
}

static inline struct real real_neg(struct real value)
{
    return (struct real){-value.high, -value.low};
}

static inline struct real real_abs(struct real value)
{
    return value.high < 0 ? real_neg(value) : value;
}

static inline struct real real_add(struct real a, struct real b)
{
    struct real highs = real_sum(a.high, b.high);
    struct real lows = real_sum(a.low, b.low);
    struct real sum = real_ordered_sum(highs.high, highs.low + lows.high);
    return real_ordered_sum(sum.high, sum.low + lows.low);
}

static inline struct real real_sub(struct real a, struct real b)
{
    return real_add(a, real_neg(b));
}

static inline struct real real_mul(struct real a, struct real b)
{
    struct real product = real_product(a.high, b.high);
    return real_ordered_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

/* Multiplies by a factor that a double holds exactly, such as 60 or 0.5. */
static inline struct real real_scale(struct real value, double factor)
{
    struct real product = real_product(value.high, factor);
    return real_ordered_sum(product.high, product.low + value.low * factor);
}

/* A quotient that a double can hold comes out exact. */
struct real real_div(struct real dividend, struct real divisor);

static inline bool real_less(struct real a, struct real b)
{
    return a.high < b.high || (a.high == b.high && a.low < b.low);
}

static inline bool real_equal(struct real a, struct real b)
{
    return a.high == b.high && a.low == b.low;
}

static inline bool real_is_zero(struct real value)
{
    return value.high == 0;
}

/* Returns -1, 0 or 1. */
static inline int real_sign(struct real value)
{
    return (value.high > 0) - (value.high < 0);
}

/* Returns -1, 0 or 1 as `a` is less than, equal to or greater than `b`. */
static inline int real_compare(struct real a, struct real b)
{
    return real_less(b, a) - real_less(a, b);
}

static inline struct real real_min(struct real a, struct real b)
{
    return real_less(b, a) ? b : a;
}

static inline struct real real_max(struct real a, struct real b)
{
    return real_less(a, b) ? b : a;
}

struct real real_floor(struct real value);

/* What is left of `value` after taking whole multiples of `modulus` away: from 0 up to the modulus. */
struct real real_mod(struct real value, struct real modulus);

/* The nearest integer, with halves going to the even one. The size of `value` must not exceed 2^62. */
int64_t real_round(struct real value);

/* `value` must not be negative. */
struct real real_sqrt(struct real value);

/*
 * The sine and cosine of `part` / `whole` of a full circle, off by less than 1e-23. They are exact at the
 * quarters of the circle. `part` is not negative, and `whole` is from 1 to 2^62.
 */
struct real real_sin(int64_t part, int64_t whole);
struct real real_cos(int64_t part, int64_t whole);

/* Off by less than 1e-23 of the result. The size of `value` must be below 600. */
struct real real_exp(struct real value);

/* The natural logarithm of a number above 0, off by less than 1e-23. */
struct real real_log(struct real value);

/*
 * Reads a decimal number with an optional sign, point and exponent, whatever the locale. Returns what follows
 * it, or NULL if there is none. A size beyond REAL_SCAN_LIMIT is read as that limit, so that the caller can
 * compute with it before refusing it.
 */
const char *real_scan(const char *text, struct real *value);
