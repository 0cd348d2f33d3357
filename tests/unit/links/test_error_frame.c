#include "unit.h"

#include <linux/can/error.h>

#include "base/alloc.h"
#include "links/socketcan/error_frame.h"

static const struct controller passive = {CONTROLLER_PASSIVE, 130, 7};

static struct error_report decode(uint32_t classes, uint8_t status, uint8_t type, uint8_t place)
{
    struct can_frame frame = {.can_id = CAN_ERR_FLAG | classes, .len = 8, .data = {0, status, type, place}};
    return error_frame_decode(&frame, passive);
}

static void assert_controller(struct error_report news, enum controller_state state, int transmit,
                              int receive)
{
    assert_int_equal(news.controller.state, state);
    assert_int_equal(news.controller.transmit_errors, transmit);
    assert_int_equal(news.controller.receive_errors, receive);
}

static void a_state_without_counters_gets_the_least_that_explain_it(void **state)
{
    (void)state;
    assert_controller(decode(CAN_ERR_CRTL, CAN_ERR_CRTL_TX_WARNING, 0, 0), CONTROLLER_WARNING, 96, 0);
    assert_controller(decode(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_WARNING, 0, 0), CONTROLLER_WARNING, 0, 96);
    assert_controller(decode(CAN_ERR_CRTL, CAN_ERR_CRTL_TX_PASSIVE, 0, 0), CONTROLLER_PASSIVE, 128, 0);
    assert_controller(decode(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_WARNING, 0, 0),
                      CONTROLLER_PASSIVE, 0, 128);
    assert_controller(decode(CAN_ERR_CRTL, CAN_ERR_CRTL_ACTIVE, 0, 0), CONTROLLER_ACTIVE, 0, 0);
}

static void a_drivers_counters_win(void **state)
{
    (void)state;
    struct can_frame frame = {.can_id = CAN_ERR_FLAG | CAN_ERR_CRTL,
                              .data = {[1] = CAN_ERR_CRTL_TX_PASSIVE, [6] = 136, [7] = 3}};
    assert_controller(error_frame_decode(&frame, (struct controller){0}), CONTROLLER_PASSIVE, 136, 3);
}

static void bus_off_lasts_until_a_restart(void **state)
{
    (void)state;
    struct error_report off = decode(CAN_ERR_BUSOFF | CAN_ERR_CRTL, CAN_ERR_CRTL_TX_PASSIVE, 0, 0);
    assert_controller(off, CONTROLLER_BUS_OFF, 255, 7);
    struct can_frame frame = {.can_id = CAN_ERR_FLAG | CAN_ERR_ACK};
    assert_controller(error_frame_decode(&frame, off.controller), CONTROLLER_BUS_OFF, 255, 7);
    frame.can_id = CAN_ERR_FLAG | CAN_ERR_RESTARTED;
    assert_controller(error_frame_decode(&frame, off.controller), CONTROLLER_ACTIVE, 0, 0);
}

static void each_wire_error_counts_as_one_kind(void **state)
{
    (void)state;
    static const struct {
        uint32_t classes;
        uint8_t type, place;
        enum wire_error kind;
    } samples[] = {
        {CAN_ERR_ACK, 0, 0, WIRE_ACK},
        {CAN_ERR_PROT, 0, CAN_ERR_PROT_LOC_ACK, WIRE_ACK},
        {CAN_ERR_PROT, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_ACK, WIRE_FORM},
        {CAN_ERR_PROT, CAN_ERR_PROT_BIT, CAN_ERR_PROT_LOC_CRC_SEQ, WIRE_CRC},
        {CAN_ERR_PROT, CAN_ERR_PROT_STUFF, CAN_ERR_PROT_LOC_CRC_SEQ, WIRE_STUFF},
        {CAN_ERR_PROT, CAN_ERR_PROT_BIT0, CAN_ERR_PROT_LOC_DATA, WIRE_ERROR_KINDS},
        {CAN_ERR_TRX, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_ACK, WIRE_ERROR_KINDS},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct error_report news = decode(samples[i].classes, 0, samples[i].type, samples[i].place);
        for (enum wire_error kind = 0; kind < WIRE_ERROR_KINDS; kind++)
            assert_int_equal(news.wire_errors[kind], kind == samples[i].kind);
        assert_controller(news, CONTROLLER_PASSIVE, 130, 7);
    }
}

static void an_overrun_is_told_and_changes_no_state(void **state)
{
    (void)state;
    struct error_report news = decode(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_OVERFLOW, 0, 0);
    assert_true(news.overrun);
    assert_controller(news, CONTROLLER_PASSIVE, 130, 7);
    assert_false(decode(CAN_ERR_ACK, CAN_ERR_CRTL_RX_OVERFLOW, 0, 0).overrun);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_state_without_counters_gets_the_least_that_explain_it),
        cmocka_unit_test(a_drivers_counters_win),
        cmocka_unit_test(bus_off_lasts_until_a_restart),
        cmocka_unit_test(each_wire_error_counts_as_one_kind),
        cmocka_unit_test(an_overrun_is_told_and_changes_no_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
