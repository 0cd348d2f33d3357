#include "base/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

#include "base/minmax.h"

enum {
    LONGEST_WORD = 48,
};

static bool same(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (!i || !j) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = min_size(min_size(cost[i - 1][j], cost[i][j - 1]) + 1,
                                  cost[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
                cost[i][j] = min_size(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void spelling_offer(struct spelling *spelling, const char *candidate)
{
    size_t typed = strlen(spelling->word);
    size_t right = strlen(candidate);
    if (typed > LONGEST_WORD || right > LONGEST_WORD)
        return;
    size_t distance = edit_distance(spelling->word, typed, candidate, right);
    size_t shorter = min_size(typed, right);
    bool near = distance <= (typed + 2) / 3 && distance < typed;
    bool prefix = shorter >= 3 && strncasecmp(spelling->word, candidate, shorter) == 0;
    if ((near || prefix) && (!spelling->nearest || distance < spelling->distance)) {
        spelling->nearest = candidate;
        spelling->distance = distance;
    }
}
