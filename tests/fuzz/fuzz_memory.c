/* A node's stored memory. What is read must survive being written again, and must not wedge a node. */
#include "base/alloc.h"
#include "formats/memory_file.h"
#include "fuzz.h"
#include "testbed.h"

static void require_round_trip(const char *device, const struct memory_image *image)
{
    struct strbuf first = {0};
    struct strbuf second = {0};
    struct strbuf name = {0};
    struct memory_image again = {0};
    struct problem problem = {0};
    memory_file_write(device, image, &first);
    REQUIRE(memory_file_parse(INPUT_NAME, first.data, first.length, &name, &again, &problem) == MEMORY_GOOD,
            "%s\n%s", problem.text, first.data);
    memory_file_write(strbuf_text(&name), &again, &second);
    REQUIRE(!strcmp(first.data, second.data), "\n%s\n%s", first.data, second.data);
    memory_image_clear(&again);
    strbuf_free(&name);
    strbuf_free(&second);
    strbuf_free(&first);
}

/* Every family gets it, whichever it was written for. */
static void boot_with(const struct memory_image *image)
{
    static const char *const names[] = {"wv5800m", "sgh10", "wv58m", "wv58mr", "cia406"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct testbed bed;
        struct problem problem = {0};
        testbed_open(&bed);
        struct device_plan plan = {
            .profile = shipped_profile(names[i]), .id = 1, .autostart = true, .memory = image};
        if (testbed_add(&bed, plan, &problem)) {
            testbed_run(&bed, SECOND, 4);
            testbed_send(&bed, (struct frame){.id = COB_SYNC});
            testbed_inspect(&bed);
            testbed_require_recovery(&bed);
        }
        testbed_close(&bed);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct strbuf device = {0};
    struct memory_image image = {0};
    struct problem problem = {0};
    if (memory_file_parse(INPUT_NAME, data, size, &device, &image, &problem) == MEMORY_GOOD) {
        require_round_trip(strbuf_text(&device), &image);
        boot_with(&image);
    } else {
        require_place(&problem);
    }
    memory_image_clear(&image);
    strbuf_free(&device);
    return 0;
}
