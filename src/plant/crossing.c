#include "plant/crossing.h"

nanos crossing_find(struct curve curve, const struct band *band, nanos now, nanos until)
{
    int side = band_side(band, curve.at(curve.context, now));
    nanos low = now;
    nanos high = earlier(until - 1, after(now, LONGEST_TIME));
    if (high <= low || band_side(band, curve.at(curve.context, high)) == side)
        return until;
    while (high - low > 1) {
        nanos middle = low + (high - low) / 2;
        *(band_side(band, curve.at(curve.context, middle)) == side ? &low : &high) = middle;
    }
    return high;
}
