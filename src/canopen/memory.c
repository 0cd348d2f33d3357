#include "canopen/memory.h"

#include <stdlib.h>

void memory_image_clear(struct memory_image *image)
{
    for (size_t i = 0; i < image->item_count; i++) {
        free(image->items[i].name);
        free(image->items[i].bytes);
    }
    free(image->items);
    free(image->history);
    *image = (struct memory_image){0};
}
