#include "report/html_budget.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

enum {
    KEY_ROOM = 12, /* for an item's number */
};

void html_add_json(json_t *value, struct strbuf *out)
{
    struct strbuf text = {0};
    json_append(&text, value);
    /* Escape each <, so that a user's text cannot end the script element or open an HTML comment. */
    for (const char *at = text.data; *at;) {
        size_t length = strcspn(at, "<");
        strbuf_add_bytes(out, at, length);
        strbuf_add(out, at[length] ? "\\u003c" : "");
        at += length + (at[length] != '\0');
    }
    strbuf_free(&text);
}

size_t html_json_size(json_t *value)
{
    struct strbuf text = {0};
    html_add_json(json_incref(value), &text);
    size_t size = text.length;
    strbuf_free(&text);
    return size;
}

void html_budget_add(struct html_budget *budget, size_t number, bool is_failure,
                     const struct timeline *timeline, nanos focus)
{
    struct budget_item *item = ARRAY_APPEND(budget->items, budget->count);
    *item = (struct budget_item){.number = number, .is_failure = is_failure};
    for (int size = 0; size < TIMELINE_SIZES; size++) {
        if (budget->kept[is_failure][size] > HTML_DATA_MAX)
            continue;
        struct strbuf text = {0};
        html_add_json(timeline_json(timeline, (enum timeline_size)size, focus), &text);
        budget->kept[is_failure][size] += text.length;
        item->texts[size] = xstrdup(text.data);
        strbuf_free(&text);
    }
}

/* Gives this size to the first `most` failures or successes, as far as there is room. */
static void grant(struct html_budget *budget, bool to_failures, enum timeline_size size, size_t most,
                  size_t *room)
{
    for (size_t i = 0; i < budget->count && most; i++) {
        struct budget_item *item = &budget->items[i];
        if (item->is_failure != to_failures || !item->texts[size])
            continue;
        size_t had = item->chosen ? strlen(item->chosen) + KEY_ROOM : 0;
        size_t needs = strlen(item->texts[size]) + KEY_ROOM;
        if (needs >= had && needs - had <= *room) {
            *room -= needs - had;
            item->chosen = item->texts[size];
        }
        most--;
    }
}

void html_budget_spend(struct html_budget *budget, size_t room, struct strbuf *out)
{
    enum {
        FIRST_FAILURES = 10
    };
    grant(budget, true, TIMELINE_LARGE, FIRST_FAILURES, &room);
    grant(budget, true, TIMELINE_BRIEF, SIZE_MAX, &room);
    grant(budget, true, TIMELINE_MEDIUM, SIZE_MAX, &room);
    grant(budget, false, TIMELINE_BRIEF, SIZE_MAX, &room);
    grant(budget, true, TIMELINE_LARGE, SIZE_MAX, &room);
    grant(budget, false, TIMELINE_MEDIUM, SIZE_MAX, &room);
    grant(budget, false, TIMELINE_LARGE, SIZE_MAX, &room);
    size_t shown = 0;
    size_t shortened = 0;
    strbuf_add(out, "\"timelines\":{");
    for (size_t i = 0; i < budget->count; i++) {
        struct budget_item *item = &budget->items[i];
        const char *largest = item->texts[TIMELINE_LARGE];
        if (item->chosen) {
            strbuf_addf(out, "%s\n\"%zu\":", shown++ ? "," : "", item->number);
            strbuf_add(out, item->chosen);
            shortened += !largest || strcmp(item->chosen, largest) != 0;
        }
        for (int size = 0; size < TIMELINE_SIZES; size++)
            free(item->texts[size]);
    }
    strbuf_addf(out, "},\"shortened\":%zu,\"withoutTimeline\":%zu", shortened, budget->count - shown);
    free(budget->items);
    *budget = (struct html_budget){0};
}
