#include "wire.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <err.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int64_t clock_ns(int clock)
{
    struct timespec time;
    if (clock_gettime(clock, &time))
        err(1, "clock_gettime");
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

long number_argument(const char *text)
{
    return strtol(text, NULL, 10);
}

static int open_can(const char *interface)
{
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    int fd = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    if (fd < 0 || !address.can_ifindex || bind(fd, (struct sockaddr *)&address, sizeof address))
        err(1, "%s", interface);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){16 << 20}, sizeof(int));
    return fd;
}

static int open_tcp(const char *port, bool is_server)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)number_argument(port)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct sockaddr *generic = (struct sockaddr *)&address;
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (is_server ? bind(fd, generic, size) || listen(fd, 1) || getsockname(fd, generic, &size)
                  : connect(fd, generic, size) || write(fd, "O\r", 2) != 2)
        err(1, "port %s", port);
    if (is_server) {
        fprintf(stderr, "SLCAN on 127.0.0.1:%u\nready\n", ntohs(address.sin_port));
        fd = accept(fd, NULL, NULL);
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return fd;
}

void wire_open(struct wire *wire, const char *where, bool is_server)
{
    wire->is_can = !isdigit((unsigned char)*where);
    wire->fd = wire->is_can ? open_can(where) : open_tcp(where, is_server);
    if (wire->is_can && is_server)
        fputs("ready\n", stderr);
    for (size_t i = 0; i < WIRE_BATCH; i++) {
        wire->vectors[i] = (struct iovec){&wire->frames[i], sizeof wire->frames[i]};
        wire->messages[i].msg_hdr = (struct msghdr){.msg_iov = &wire->vectors[i], .msg_iovlen = 1};
    }
}

static uint32_t hex_value(char digit)
{
    return (uint32_t)(digit <= '9' ? digit - '0' : digit - 'A' + 10);
}

size_t wire_read(struct wire *wire, uint32_t ids[WIRE_BATCH])
{
    ssize_t size = wire->is_can
                       ? recvmmsg(wire->fd, wire->messages, WIRE_BATCH, MSG_WAITFORONE, NULL)
                       : read(wire->fd, wire->text + wire->text_size, sizeof wire->text - wire->text_size);
    if (size <= 0)
        errx(1, "the other side is silent, or has gone");
    size_t count = 0;
    if (wire->is_can) {
        for (; count < (size_t)size; count++)
            ids[count] = wire->frames[count].can_id;
        return count;
    }
    const char *line = wire->text;
    const char *end = line + wire->text_size + size;
    for (const char *stop; count < WIRE_BATCH && (stop = memchr(line, '\r', (size_t)(end - line)));
         line = stop + 1)
        if (*line == 't')
            ids[count++] = hex_value(line[1]) << 8 | hex_value(line[2]) << 4 | hex_value(line[3]);
    wire->text_size = (size_t)(end - line);
    memmove(wire->text, line, wire->text_size);
    return count;
}

void canned_add(struct canned *canned, uint32_t id, uint8_t length, uint64_t data)
{
    unsigned i = canned->count++;
    canned->frames[i] = (struct can_frame){.can_id = id, .len = length};
    canned->vectors[i] = (struct iovec){&canned->frames[i], sizeof canned->frames[i]};
    canned->messages[i].msg_hdr = (struct msghdr){.msg_iov = &canned->vectors[i], .msg_iovlen = 1};
    char *line = canned->text + canned->text_size;
    line += sprintf(line, "t%03X%u", id, length);
    for (unsigned byte = 0; byte < length; byte++)
        line += sprintf(line, "%02X", canned->frames[i].data[byte] = (uint8_t)(data >> 8 * byte));
    *line++ = '\r';
    canned->text_size = (size_t)(line - canned->text);
}

void wire_send(const struct wire *wire, struct canned *canned)
{
    if (wire->is_can ? sendmmsg(wire->fd, canned->messages, canned->count, 0) != (int)canned->count
                     : send(wire->fd, canned->text, canned->text_size, 0) != (ssize_t)canned->text_size)
        err(1, "cannot send");
}
