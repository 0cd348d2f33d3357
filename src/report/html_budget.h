/* Fits the time lines of a report into its size. Failures get the most room. */
#pragma once

#include "report/timeline_json.h"

enum {
    HTML_DATA_MAX = 4700000, /* bytes; with the page's own code, a report stays under 5 MB */
};

struct budget_item {
    size_t number; /* of its test or finding */
    bool is_failure;
    char *texts[TIMELINE_SIZES]; /* its JSON in each size; NULL for a size that cannot fit any more */
    const char *chosen;
};

/* Zeroed, it is empty. */
struct html_budget {
    struct budget_item *items;
    size_t count;
    size_t kept[2][TIMELINE_SIZES]; /* bytes of the successes and of the failures */
};

/* Turns the time line into text at once, so that the caller can free it. */
void html_budget_add(struct html_budget *budget, size_t number, bool is_failure,
                     const struct timeline *timeline, nanos focus);
/* Appends the members "timelines" and "shortened", in about `room` bytes, and clears the budget. */
void html_budget_spend(struct html_budget *budget, size_t room, struct strbuf *out);

/* Appends JSON that can stand in a script element, and releases the value. */
void html_add_json(json_t *value, struct strbuf *out);
/* The bytes that html_add_json() would append. */
size_t html_json_size(json_t *value);
