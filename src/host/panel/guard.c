#include "host/panel/guard.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <unistd.h>

bool guard_init(struct guard *guard, const struct endpoint *endpoint, struct problem *problem)
{
    *guard = (struct guard){0};
    if (endpoint_is_loopback(endpoint))
        return true;
    uint8_t token[TOKEN_BYTES];
    if (getrandom(token, sizeof token, 0) != sizeof token)
        return problem_set(problem, "cannot make a token for the panel: %s", strerror(errno));
    guard->prefix[0] = '/';
    for (size_t i = 0; i < sizeof token; i++)
        snprintf(guard->prefix + 1 + 2 * i, 3, "%02x", token[i]);
    if (gethostname(guard->hostname, sizeof guard->hostname - 1))
        guard->hostname[0] = '\0';
    return true;
}

static bool is_own_name(const struct guard *guard, const char *name)
{
    size_t length = strlen(guard->hostname);
    return length && !strncasecmp(name, guard->hostname, length) &&
           (!name[length] || !strcasecmp(name + length, ".local"));
}

/*
 * Another site can point a name of its own at us (DNS rebinding), but not an address, localhost or this
 * machine's name. The port may be any, since a tunnel changes it.
 */
static bool host_is_ours(const struct guard *guard, const char *host)
{
    char name[HOST_NAME_MAX + sizeof ".local"];
    bool bracketed = host[0] == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    if (length >= sizeof name)
        return false;
    memcpy(name, host + bracketed, length);
    name[length] = '\0';

    bool anywhere = guard->prefix[0];
    struct in6_addr six;
    struct in_addr four;
    if (bracketed)
        return inet_pton(AF_INET6, name, &six) == 1 && (anywhere || IN6_IS_ADDR_LOOPBACK(&six));
    if (inet_pton(AF_INET, name, &four) == 1)
        return anywhere || ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return !strcasecmp(name, "localhost") || is_own_name(guard, name);
}

static bool comes_from_our_page(const struct http_request *request, const char *host)
{
    static const char scheme[] = "http://";
    const char *origin = http_header(request, "Origin");
    const char *site = http_header(request, "Sec-Fetch-Site");
    if (origin &&
        (strncmp(origin, scheme, strlen(scheme)) != 0 || strcasecmp(origin + strlen(scheme), host) != 0))
        return false;
    return !site || !strcmp(site, "same-origin") || !strcmp(site, "none");
}

/* Takes as long for a nearly right token as for a wrong one. */
static bool has_token(const struct guard *guard, const char *path)
{
    size_t length = strlen(guard->prefix);
    if (strnlen(path, length) < length)
        return false;
    volatile unsigned difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= (unsigned)(path[i] ^ guard->prefix[i]);
    return !difference;
}

const char *guard_admit(const struct guard *guard, const struct http_request *request,
                        struct http_reply *reply)
{
    const char *host = http_header(request, "Host");
    const char *refusal = NULL;
    if (!host || !host_is_ours(guard, host)) {
        refusal = "the panel does not answer to that host name; open the address that encsimd logged";
    } else if (!has_token(guard, request->path)) {
        refusal = "the token is missing or wrong; open the address that encsimd logged when it last started";
    } else {
        const char *path = request->path + strlen(guard->prefix);
        /* Any site may link to the page itself, which holds no data. */
        bool is_link = !strcmp(path, "/") && !http_header(request, "Origin");
        if (is_link || comes_from_our_page(request, host))
            return path;
        refusal = "the panel takes no requests from other sites";
    }
    http_refuse(reply, HTTP_FORBIDDEN, refusal);
    return NULL;
}
