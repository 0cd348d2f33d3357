/* CAN_BCM. Nothing here depends on how fast the machine is. */
#include <linux/can/bcm.h>

#include "oracle.h"

enum {
    HEAD = sizeof(struct bcm_msg_head),
    HOUR = 3600,
};

static int manager;
static int raw;

union bcm_message {
    struct bcm_msg_head head;
    char bytes[HEAD + 300 * CAN_MTU];
};

/* Each frame has two bytes, taken in turn from `data`. */
static long tell(struct bcm_msg_head head, const char *data)
{
    static union bcm_message message;
    memset(&message, 0, sizeof message);
    message.head = head;
    for (size_t i = 0; data && i < head.nframes; i++) {
        message.head.frames[i] = (struct can_frame){.can_id = head.can_id, .len = 2};
        memcpy(message.head.frames[i].data, data + 2 * i, 2);
    }
    long result = write(manager, &message, HEAD + head.nframes * CAN_MTU);
    return result < 0 ? -1 : (result - HEAD) / (long)CAN_MTU;
}

#define TELL(data, ...) show_result(#__VA_ARGS__, tell((struct bcm_msg_head){__VA_ARGS__}, data))

/* Prints `count` messages, and then any further ones that are there. */
static void show_notices(int count)
{
    static union bcm_message message;
    const struct bcm_msg_head *head = &message.head;
    while (is_readable(manager, count-- > 0 ? PATIENCE : 0)) {
        struct sockaddr_can from = {0};
        ssize_t size = recvfrom(manager, &message, sizeof message, 0, (struct sockaddr *)&from,
                                &(socklen_t){sizeof from});
        printf("  opcode %u on %s, flags %X, count %u, %ld.%06ld and %ld.%06ld s, id %X, %zd frames:",
               head->opcode, interface_name(from.can_ifindex), head->flags, head->count, head->ival1.tv_sec,
               head->ival1.tv_usec, head->ival2.tv_sec, head->ival2.tv_usec, head->can_id,
               (size - HEAD) / (ssize_t)CAN_MTU);
        for (uint32_t i = 0; i < head->nframes; i++)
            print_frame(&head->frames[i]);
        printf("\n");
    }
}

static void show_frames(int count)
{
    struct can_frame frame;
    while (count-- && is_readable(raw, PATIENCE) && read(raw, &frame, sizeof frame) > 0)
        print_frame(&frame);
    printf("\n");
}

static void put_two(canid_t id, uint8_t length, uint8_t first, uint8_t second)
{
    if (write(raw, &(struct can_frame){.can_id = id, .len = length, .data = {first, second}}, CAN_MTU) < 0)
        perror("write");
}

static int connect_to(int ifindex)
{
    struct sockaddr_can address = address_of(ifindex);
    return connect(manager, (struct sockaddr *)&address, sizeof address);
}

static void try_wrong_calls(void)
{
    struct sockaddr_can name;
    struct bcm_msg_head lacking = {.opcode = TX_SETUP, .nframes = 1};
    TELL("ab", .opcode = TX_SEND, .nframes = 1);
    SHOW(bind_to(manager, vcan0));
    SHOW(connect_to(20000));
    SHOW(connect_to(vcan0));
    SHOW(connect_to(vcan0));
    SHOW(getsockname(manager, (struct sockaddr *)&name, &(socklen_t){sizeof name}));
    SHOW(get_int(manager, SOL_SOCKET, SO_TYPE));
    SHOW(set_int(manager, SOL_CAN_RAW, CAN_RAW_LOOPBACK, 0));
    SHOW(get_int(manager, SOL_CAN_RAW, CAN_RAW_LOOPBACK));
    SHOW(write(manager, &lacking, HEAD - 1));
    SHOW(write(manager, &lacking, HEAD));
    TELL(NULL, .opcode = 99);
    TELL(NULL, .opcode = TX_READ, .can_id = 1);
    TELL(NULL, .opcode = RX_READ, .can_id = 1);
    TELL(NULL, .opcode = TX_DELETE, .can_id = 1);
    TELL(NULL, .opcode = RX_DELETE, .can_id = 1);
    TELL(NULL, .opcode = TX_SETUP);
    TELL(NULL, .opcode = TX_SETUP, .nframes = 257);
    TELL(NULL, .opcode = TX_SETUP, .nframes = 256);
    TELL(NULL, .opcode = RX_SETUP, .nframes = 258);
    TELL(NULL, .opcode = RX_SETUP, .flags = RX_RTR_FRAME, .nframes = 1);
    TELL(NULL, .opcode = TX_SEND, .nframes = 2);
    TELL(NULL, .opcode = TX_SETUP, .flags = SETTIMER, .ival2 = {0, 1000000}, .nframes = 1);
    TELL(NULL, .opcode = TX_SETUP, .flags = SETTIMER, .ival1 = {-1, 0}, .nframes = 1);
}

static void try_sending(void)
{
    connect_to(vcan0);
    TELL("ab", .opcode = TX_SEND, .can_id = 0x100, .nframes = 1);
    show_waiting("sent once", raw);
    TELL("abcd", .opcode = TX_SETUP, .flags = SETTIMER | STARTTIMER | TX_COUNTEVT, .count = 5,
         .ival1 = {0, 2000}, .can_id = 0x101, .nframes = 2);
    show_frames(5);
    show_notices(1);
    TELL(NULL, .opcode = TX_READ, .can_id = 0x101);
    show_notices(1);
    TELL("abcdef", .opcode = TX_SETUP, .can_id = 0x101, .nframes = 3);
    TELL("ef", .opcode = TX_SETUP, .can_id = 0x101, .nframes = 1);
    show_waiting("after a silent update", raw);
    TELL("gh", .opcode = TX_SETUP, .flags = TX_ANNOUNCE, .can_id = 0x101, .nframes = 1);
    show_waiting("after an announced update", raw);
    TELL(NULL, .opcode = TX_SETUP, .flags = TX_ANNOUNCE | TX_CP_CAN_ID, .can_id = 0x102, .nframes = 1);
    show_waiting("with the id copied", raw);
    TELL("ij", .opcode = TX_SETUP, .flags = SETTIMER | STARTTIMER, .ival2 = {0, 20000}, .can_id = 0x103,
         .nframes = 1);
    show_frames(3);
    TELL(NULL, .opcode = TX_DELETE, .can_id = 0x103);
    struct can_frame frame;
    while (recv(raw, &frame, sizeof frame, MSG_DONTWAIT) > 0)
        continue;
    SHOW(is_readable(raw, 50));
}

static void try_filtering(void)
{
    connect_to(vcan0);
    TELL(NULL, .opcode = RX_SETUP, .can_id = 0x200);
    TELL("\x0F\x00", .opcode = RX_SETUP, .flags = RX_CHECK_DLC, .can_id = 0x201, .nframes = 1);
    TELL("\xFF\x00\x01\x0F\x02\xF0", .opcode = RX_SETUP, .can_id = 0x202, .nframes = 3);
    static const uint8_t frames[][3] = {{2, 1, 1}, {2, 1, 1},    {2, 0x11, 1}, {2, 2, 1},
                                        {3, 2, 2}, {3, 1, 0x11}, {3, 1, 2}};
    for (canid_t id = 0x200; id < 0x204; id++)
        for (size_t i = 0; i < sizeof frames / sizeof *frames; i++)
            put_two(id, frames[i][0], frames[i][1], frames[i][2]);
    put_two(0x200 | CAN_EFF_FLAG, 0, 0, 0);
    show_notices(0);
    TELL(NULL, .opcode = RX_READ, .can_id = 0x202);
    TELL(NULL, .opcode = RX_DELETE, .can_id = 0x200);
    put_two(0x200, 0, 0, 0);
    show_notices(1);
    TELL("kl", .opcode = RX_SETUP, .flags = RX_RTR_FRAME, .can_id = 0x205 | CAN_RTR_FLAG, .nframes = 1);
    put_two(0x205 | CAN_RTR_FLAG, 2, 0, 0);
    show_frames(1);
}

static void try_timing(void)
{
    connect_to(vcan0);
    TELL("\xFF\xFF", .opcode = RX_SETUP, .flags = SETTIMER | STARTTIMER | RX_ANNOUNCE_RESUME,
         .ival1 = {0, 10000}, .can_id = 0x300, .nframes = 1);
    for (int round = 0; round < 2; round++) {
        show_notices(round ? 2 : 1);
        put_two(0x300, 1, 7, 0);
    }
    show_notices(2);
    TELL(NULL, .opcode = RX_SETUP, .flags = SETTIMER, .ival2 = {HOUR, 0}, .can_id = 0x301);
    for (uint8_t i = 1; i <= 3; i++)
        put_two(0x301, 1, i, 0);
    show_notices(1);
    TELL(NULL, .opcode = RX_SETUP, .flags = SETTIMER, .ival2 = {0, 30000}, .can_id = 0x301);
    show_notices(1);
    put_two(0x301, 1, 4, 0);
    put_two(0x301, 1, 5, 0);
    show_notices(2);
}

static void try_any_interface(void)
{
    SHOW(connect_to(0));
    TELL("ab", .opcode = TX_SETUP, .nframes = 1);
    TELL("ab", .opcode = TX_SEND, .nframes = 1);
    TELL(NULL, .opcode = RX_SETUP, .can_id = 0x400);
    put_two(0x400, 1, 1, 0);
    union bcm_message message = {.head = {.opcode = TX_SEND, .nframes = 1}};
    message.head.frames[0] = (struct can_frame){.can_id = 0x400};
    struct sockaddr_can to = address_of(vcan1);
    SHOW(sendto(manager, &message, HEAD + CAN_MTU, 0, (struct sockaddr *)&to, sizeof to) > 0);
    show_notices(2);
}

void try_bcm(void)
{
    static void (*const parts[])(void) = {try_wrong_calls, try_sending, try_filtering, try_timing,
                                          try_any_interface};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        manager = socket(AF_CAN, SOCK_DGRAM, CAN_BCM);
        raw = open_raw(vcan0);
        parts[i]();
        close(raw);
        close(manager);
    }
}
