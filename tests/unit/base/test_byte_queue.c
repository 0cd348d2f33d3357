/* The bounded buffer behind the log, the TCP clients and the local sockets. */
#include "unit.h"

#include "base/byte_queue.h"
#include "base/random.h"

enum {
    LIMIT = 20000,
};

static void bytes_come_out_in_order_and_within_the_limit(void **state)
{
    (void)state;
    struct byte_queue queue = {0};
    uint64_t seed = 3;
    size_t added = 0;
    size_t taken = 0;
    for (int step = 0; step < 5000; step++) {
        uint8_t piece[3000];
        size_t size = random_next(&seed) % sizeof piece;
        if (random_next(&seed) % 2) {
            for (size_t i = 0; i < size; i++)
                piece[i] = (uint8_t)((added + i) % 251);
            bool fits = added - taken + size <= LIMIT;
            assert_int_equal(byte_queue_add(&queue, piece, size, LIMIT), fits);
            added += fits ? size : 0;
        } else if (size && size <= added - taken) {
            assert_int_equal((uint8_t)byte_queue_front(&queue)[0], taken % 251);
            assert_int_equal((uint8_t)byte_queue_front(&queue)[size - 1], (taken + size - 1) % 251);
            byte_queue_drop(&queue, size);
            taken += size;
        }
        assert_int_equal(byte_queue_length(&queue), added - taken);
    }
    assert_in_range(queue.capacity, LIMIT, 2 * LIMIT);
    byte_queue_free(&queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_come_out_in_order_and_within_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
