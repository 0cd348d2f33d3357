/* Data types and their values, and the dictionary. */
#include "custom.h"

#include "canopen/od/stored_values.h"

/* Parses the text and gives it formatted again, or the reason why it does not parse. */
static const char *reformat(enum data_type type, const char *text)
{
    static struct problem problem;
    struct strbuf storage = {0};
    struct strbuf out = {0};
    struct value value;
    strbuf_add(&storage, "left over");
    if (value_parse(type, text, &value, &storage, &problem)) {
        value_format(type, &value, &out);
        problem_set(&problem, "%.100s", strbuf_text(&out));
    }
    strbuf_free(&storage);
    strbuf_free(&out);
    return problem.text;
}

static void each_type_has_the_size_in_its_name(void **state)
{
    (void)state;
    for (unsigned type = 0; type <= TYPE_LIMIT; type++) {
        const struct type_info *info = type_info(type);
        assert_int_equal(!info, type == 0 || type == 0x0E || type == 0x17 || type == TYPE_LIMIT);
        if (!info)
            continue;
        const char *digits = strpbrk(info->standard, "0123456789");
        long bits = digits                           ? strtol(digits, NULL, 10)
                    : type == TYPE_BOOLEAN           ? 8
                    : strstr(info->standard, "TIME") ? 48
                                                     : 0;
        assert_int_equal(8 * info->size, bits);
    }
}

static void integers_have_exact_limits(void **state)
{
    (void)state;
    assert_string_equal(reformat(TYPE_I8, "-128"), "-128");
    assert_string_equal(reformat(TYPE_I8, "127"), "127");
    assert_string_equal(reformat(TYPE_I8, "0xFF"), "-1");
    assert_string_equal(reformat(TYPE_I8, "128"), "128 does not fit INTEGER8, which holds -128 to 127");
    assert_contains(reformat(TYPE_I8, "-129"), "does not fit");
    assert_contains(reformat(TYPE_I8, "0x100"), "does not fit");
    assert_string_equal(reformat(TYPE_U8, "-1"), "-1 does not fit UNSIGNED8, which holds 0 to 255");
    assert_string_equal(reformat(TYPE_U64, "18446744073709551615"), "18446744073709551615");
    assert_contains(reformat(TYPE_BOOLEAN, "2"), "0 to 1");
    assert_contains(reformat(TYPE_U8, "x"), "\"x\"");
    assert_int_equal(type_saturate(TYPE_I16, 32768), 32767);
    assert_int_equal(type_saturate(TYPE_U16, 65536), 65535);
}

static void reals_read_back_as_they_were_written(void **state)
{
    (void)state;
    assert_string_equal(reformat(TYPE_REAL32, "0.1"), "0.1");
    assert_string_equal(reformat(TYPE_REAL32, "3.4028235e38"), "3.4028235e+38");
    assert_contains(reformat(TYPE_REAL32, "-3.41e38"), "does not fit REAL32");
    assert_string_equal(reformat(TYPE_REAL64, "0.30000000000000004"), "0.30000000000000004");
    assert_contains(reformat(TYPE_REAL64, "1.8e308"), "does not fit REAL64");
    assert_contains(reformat(TYPE_REAL64, "1.5x"), "is not a number");
}

static void numbers_compare_by_their_type(void **state)
{
    (void)state;
    assert_int_equal(type_compare(TYPE_I8, 0xFF, 0), -1);
    assert_int_equal(type_compare(TYPE_I8, 5, 5), 0);
    assert_int_equal(type_compare(TYPE_U8, 0xFF, 0), 1);
    assert_int_equal(type_compare(TYPE_U8, 0, 1), -1);
    assert_int_equal(type_compare(TYPE_REAL32, 0xBF800000, 0x3F800000), -1);
    assert_int_equal(type_compare(TYPE_REAL32, 0x80000000, 0), 0);
    assert_int_equal(type_compare(TYPE_REAL32, 0x7FC00000, 0x7F800000), 1);
}

static void bytes_are_text_or_hexadecimal_pairs(void **state)
{
    (void)state;
    assert_string_equal(reformat(TYPE_VISIBLE_STRING, "a b"), "a b");
    assert_string_equal(reformat(TYPE_OCTET_STRING, " 00 a1Ff "), "00A1FF");
    assert_contains(reformat(TYPE_OCTET_STRING, "0G"), "not a row of bytes");
    assert_contains(reformat(TYPE_OCTET_STRING, "G0"), "not a row of bytes");
    static char long_text[VALUE_MAX_BYTES + 2];
    memset(long_text, 'x', VALUE_MAX_BYTES);
    assert_int_equal(*reformat(TYPE_VISIBLE_STRING, long_text), 'x');
    long_text[VALUE_MAX_BYTES] = 'x';
    assert_contains(reformat(TYPE_VISIBLE_STRING, long_text), "longer than the limit");
    const struct value ab = {.bytes = (const uint8_t *)"ab", .size = 2};
    assert_true(value_equal(TYPE_DOMAIN, &ab, &(struct value){.bytes = (const uint8_t *)"abc", .size = 2}));
    assert_false(value_equal(TYPE_DOMAIN, &ab, &(struct value){.bytes = (const uint8_t *)"ac", .size = 2}));
    assert_false(value_equal(TYPE_DOMAIN, &ab, &(struct value){.bytes = ab.bytes, .size = 1}));
}

static void entries_stay_in_order_as_they_come_and_go(void **state)
{
    (void)state;
    struct dictionary *dictionary = dictionary_new();
    static const uint8_t subs[] = {5, 0, 255, 2};
    for (size_t i = 0; i < 4; i++)
        dictionary_put(dictionary, 0xFFFF, subs[i]);
    dictionary_put(dictionary, 0x2100, 0);
    dictionary_remove(dictionary, 0xFFFF, 2);
    dictionary_remove(dictionary, 0xFFFF, 3);
    const struct object *object = dictionary_next(dictionary, 0x2100);
    assert_int_equal(object->entry_count, 3);
    assert_int_equal(object->entries[1].sub, 5);
    assert_int_equal(dictionary_find(dictionary, 0xFFFF, 255)->sub, 255);
    assert_null(dictionary_find(dictionary, 0xFFFF, 2));
    assert_null(dictionary_next(dictionary, 0xFFFF));
    assert_int_equal(dictionary_next(dictionary, 0)->index, 0x2100);
    dictionary_remove(dictionary, 0x2100, 0);
    assert_null(dictionary_object(dictionary, 0x2100));
    dictionary_free(dictionary);
}

static void another_name_shares_the_slot_and_must_fit_it(void **state)
{
    (void)state;
    struct dictionary *dictionary = dictionary_new();
    *dictionary_put(dictionary, 0x1FFF, 0) = (struct entry){
        .index = 0x1FFF, .type = TYPE_U8, .factory.bits = 7, .id_factor = 2, .role = ROLE_TPDO1_TIMER};
    dictionary_put(dictionary, 0x2000, 0);
    dictionary_put(dictionary, 0x5FFF, 0);
    struct entry *alias = dictionary_put(dictionary, 0x6000, 0);
    *alias = (struct entry){
        .index = 0x6000, .type = TYPE_I8, .access = ACCESS_RW, .stored = true, .same_as = ADDRESS(0x1FFF, 0)};
    uint32_t culprit = 0;
    struct problem problem;
    assert_true(dictionary_finish(dictionary, &culprit, &problem));
    const struct slot *slots = dictionary_slots(dictionary);
    assert_int_equal(dictionary_slot_count(dictionary), 3);
    assert_int_equal(slots[0].groups, GROUP_COMMUNICATION | GROUP_APPLICATION);
    assert_true(slots[0].stored);
    assert_int_equal(slots[1].groups | slots[2].groups, GROUP_MANUFACTURER);
    assert_true(alias->factory.bits == 7 && alias->id_factor == 2 && alias->role == ROLE_TPDO1_TIMER);
    alias->type = TYPE_U16;
    assert_false(dictionary_finish(dictionary, &culprit, &problem));
    assert_int_equal(culprit, 0x600000);
    alias->same_as = 0x600000;
    assert_false(dictionary_finish(dictionary, &culprit, &problem));
    assert_contains(problem.text, "is itself only another name");
    alias->same_as = 0x200001;
    assert_false(dictionary_finish(dictionary, &culprit, &problem));
    assert_contains(problem.text, "2000h:1, which does not exist");
    dictionary_free(dictionary);
}

static void a_figure_drops_only_the_limits_that_exclude_it(void **state)
{
    (void)state;
    static const struct range ranges[] = {{2, 2}, {5, 9}};
    for (uint64_t figure = 1; figure <= 10; figure++) {
        struct entry entry = {.type = TYPE_U8, .ranges = ranges, .range_count = 2};
        entry_set_figure(&entry, figure);
        assert_int_equal(entry.range_count, figure == 1 || figure == 10 ? 0 : 2);
        assert_int_equal(entry.factory.bits, figure);
    }
}

static void a_copy_of_stored_values_is_independent(void **state)
{
    (void)state;
    const struct entry entries[] = {
        {.type = TYPE_U8, .slot = 7}, {.type = TYPE_DOMAIN, .slot = 1}, {.type = TYPE_U8, .slot = 4}};
    struct stored_values values = {0};
    stored_values_put(&values, &entries[0])->cell.bits = 9;
    cell_set(&stored_values_put(&values, &entries[1])->cell, &entries[1],
             &(struct value){.bytes = (const uint8_t *)"ab", .size = 2});
    struct stored_values copy = stored_values_copy(&values);
    stored_values_clear(&values);
    assert_null(stored_values_find(&values, &entries[0]));
    assert_null(stored_values_find(&copy, &entries[2]));
    assert_int_equal(stored_values_find(&copy, &entries[0])->cell.bits, 9);
    assert_memory_equal(cell_value(stored_values_find(&copy, &entries[1])->cell, &entries[1]).bytes, "ab", 2);
    stored_values_clear(&copy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        stand_test(each_type_has_the_size_in_its_name),
        stand_test(integers_have_exact_limits),
        stand_test(reals_read_back_as_they_were_written),
        stand_test(numbers_compare_by_their_type),
        stand_test(bytes_are_text_or_hexadecimal_pairs),
        stand_test(entries_stay_in_order_as_they_come_and_go),
        stand_test(another_name_shares_the_slot_and_must_fit_it),
        stand_test(a_figure_drops_only_the_limits_that_exclude_it),
        stand_test(a_copy_of_stored_values_is_independent),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
