#include "io/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define ACCEPT_PAUSE 0.5 /* seconds */

enum {
    ACCEPT_MAX = 16, /* in one turn of the loop */
};

static const struct sockaddr_in *as_ipv4(const struct endpoint *endpoint)
{
    return endpoint->address.ss_family == AF_INET ? (const struct sockaddr_in *)&endpoint->address : NULL;
}

static const struct sockaddr_in6 *as_ipv6(const struct endpoint *endpoint)
{
    return (const struct sockaddr_in6 *)&endpoint->address;
}

static bool parse_port(const char *text, uint16_t *port)
{
    size_t digits = strspn(text, "0123456789");
    unsigned long value = strtoul(text, NULL, 10);
    *port = (uint16_t)value;
    return digits > 0 && !text[digits] && value <= UINT16_MAX;
}

static bool parse_host(const char *text, size_t length, uint16_t port, struct endpoint *endpoint)
{
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[INET6_ADDRSTRLEN + 2];
    if (length >= sizeof host)
        return false;
    snprintf(host, sizeof host, "%.*s", (int)(bracketed ? length - 2 : length), text + bracketed);

    *endpoint = (struct endpoint){0};
    if (bracketed) {
        struct sockaddr_in6 *address = (struct sockaddr_in6 *)&endpoint->address;
        *address = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        endpoint->size = sizeof *address;
        return inet_pton(AF_INET6, host, &address->sin6_addr) == 1;
    }
    struct sockaddr_in *address = (struct sockaddr_in *)&endpoint->address;
    *address = (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    endpoint->size = sizeof *address;
    return !length || !strcasecmp(host, "localhost") || inet_pton(AF_INET, host, &address->sin_addr) == 1;
}

bool endpoint_parse(const char *text, struct endpoint *endpoint, struct problem *problem)
{
    const char *colon = strrchr(text, ':');
    size_t host_length = colon ? (size_t)(colon - text) : 0;
    uint16_t port;
    if (!parse_port(colon ? colon + 1 : text, &port))
        return problem_set(problem,
                           "'%s' does not end in a port from 0 to 65535; write PORT or ADDR:PORT, such as "
                           "28600 or 0.0.0.0:28600",
                           text);
    if (!parse_host(text, host_length, port, endpoint))
        return problem_set(problem,
                           "'%.*s' is not an address to listen on; write one of this machine's, such as "
                           "127.0.0.1, localhost or [::1], or 0.0.0.0 for all",
                           (int)host_length, text);
    return true;
}

bool endpoint_is_loopback(const struct endpoint *endpoint)
{
    const struct sockaddr_in *ipv4 = as_ipv4(endpoint);
    if (ipv4)
        return ntohl(ipv4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(&as_ipv6(endpoint)->sin6_addr);
}

bool endpoint_is_same(const struct endpoint *a, const struct endpoint *b)
{
    return a->size == b->size && memcmp(&a->address, &b->address, a->size) == 0;
}

uint16_t endpoint_port(const struct endpoint *endpoint)
{
    const struct sockaddr_in *ipv4 = as_ipv4(endpoint);
    return ntohs(ipv4 ? ipv4->sin_port : as_ipv6(endpoint)->sin6_port);
}

void endpoint_format(const struct endpoint *endpoint, char *text, size_t size)
{
    const struct sockaddr_in *ipv4 = as_ipv4(endpoint);
    char host[INET6_ADDRSTRLEN];
    if (ipv4)
        inet_ntop(AF_INET, &ipv4->sin_addr, host, sizeof host);
    else
        inet_ntop(AF_INET6, &as_ipv6(endpoint)->sin6_addr, host, sizeof host);
    snprintf(text, size, ipv4 ? "%s:%u" : "[%s]:%u", host, endpoint_port(endpoint));
}

static void explain(const struct endpoint *endpoint, int error, struct problem *problem)
{
    char name[ENDPOINT_TEXT_SIZE];
    endpoint_format(endpoint, name, sizeof name);
    if (error == EADDRINUSE)
        problem_set(problem,
                    "the port is in use, perhaps by another encsimd. Stop that program (`ss -ltnp sport = "
                    ":%u` names it), or choose another port; port 0 takes any free one",
                    endpoint_port(endpoint));
    else if (error == EADDRNOTAVAIL)
        problem_set(problem, "this machine has no such address; `ip -brief address` lists those it has");
    else if (error == EACCES && endpoint_port(endpoint) < IPPORT_RESERVED)
        problem_set(problem, "a port below 1024 needs privileges; choose a higher one");
    else
        problem_set(problem, "%s", strerror(error));
    problem_set(problem, "cannot listen on %s: %s", name, problem->text);
}

int listener_open(struct endpoint *endpoint, struct problem *problem)
{
    struct sockaddr *address = (struct sockaddr *)&endpoint->address;
    int fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) &&
        !bind(fd, address, endpoint->size) && !listen(fd, SOMAXCONN) &&
        !getsockname(fd, address, &endpoint->size))
        return fd;
    explain(endpoint, errno, problem);
    if (fd >= 0)
        close(fd);
    return -1;
}

/* There is no free descriptor. The socket stays readable, so the loop would spin if it kept watching it. */
static void pause_accepting(struct acceptor *acceptor, int error)
{
    if (!acceptor->lacks_descriptors)
        report(rig_reporter(live_rig(acceptor->live)), SEVERITY_WARNING,
               "new clients must wait: %s. Close some, or raise the limit (ulimit -n, or LimitNOFILE=)",
               strerror(error));
    acceptor->lacks_descriptors = true;
    ev_io_stop(live_loop(acceptor->live), &acceptor->ready);
    ev_timer_set(&acceptor->pause, ACCEPT_PAUSE, 0);
    ev_timer_start(live_loop(acceptor->live), &acceptor->pause);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    struct acceptor *acceptor = watcher->data;
    ev_io_start(loop, &acceptor->ready);
}

static bool accept_one(struct acceptor *acceptor)
{
    struct endpoint peer = {.size = sizeof peer.address};
    int fd = accept4(acceptor->ready.fd, (struct sockaddr *)&peer.address, &peer.size,
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0) {
        acceptor->lacks_descriptors = false;
        acceptor->accepted(acceptor->context, fd, &peer);
    } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        pause_accepting(acceptor, errno);
    }
    return fd >= 0;
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    for (int taken = 0; taken < ACCEPT_MAX && accept_one(watcher->data); taken++)
        continue;
}

void acceptor_start(struct acceptor *acceptor, struct live *live, int fd)
{
    acceptor->live = live;
    ev_io_init(&acceptor->ready, on_connection, fd, EV_READ);
    ev_set_priority(&acceptor->ready, EV_MAXPRI);
    ev_init(&acceptor->pause, on_pause_over);
    acceptor->ready.data = acceptor->pause.data = acceptor;
    ev_io_start(live_loop(live), &acceptor->ready);
}

void acceptor_stop(struct acceptor *acceptor)
{
    ev_io_stop(live_loop(acceptor->live), &acceptor->ready);
    ev_timer_stop(live_loop(acceptor->live), &acceptor->pause);
    close(acceptor->ready.fd);
}
