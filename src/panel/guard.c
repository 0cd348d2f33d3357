#include "panel/guard.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <unistd.h>

enum {
    RANDOM_BYTES = 16,
    DOMAIN_NAME_MAX = 253,
};

static bool make_token(struct panel_guard *guard, struct problem *problem)
{
    uint8_t token[RANDOM_BYTES];
    if (getrandom(token, sizeof token, 0) != sizeof token)
        return problem_set(problem, "cannot make a token for the panel: %s", strerror(errno));
    guard->prefix[0] = '/';
    for (size_t i = 0; i < sizeof token; i++)
        snprintf(guard->prefix + 1 + 2 * i, 3, "%02x", token[i]);
    return true;
}

static bool take_token(struct panel_guard *guard, const char *token, struct problem *problem)
{
    size_t length = strspn(token, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");
    if (token[length] || length < GUARD_TOKEN_MIN || length > GUARD_TOKEN_MAX)
        return problem_set(problem, GUARD_TOKEN_VARIABLE " must be %d to %d letters, digits, - or _",
                           GUARD_TOKEN_MIN, GUARD_TOKEN_MAX);
    snprintf(guard->prefix, sizeof guard->prefix, "/%s", token);
    return true;
}

bool panel_guard_init(struct panel_guard *guard, bool loopback, const char *token, struct problem *problem)
{
    *guard = (struct panel_guard){.loopback = loopback};
    if (gethostname(guard->hostname, sizeof guard->hostname - 1))
        guard->hostname[0] = '\0';
    guard->hostname[strcspn(guard->hostname, ".")] = '\0';
    return token ? take_token(guard, token, problem) : loopback || make_token(guard, problem);
}

/* This machine's name is accepted in any domain, which is safe since a token is then required too. */
static bool is_own_name(const struct panel_guard *guard, const char *name)
{
    size_t length = strcspn(name, ".");
    return length && length == strlen(guard->hostname) && !strncasecmp(name, guard->hostname, length);
}

/*
 * Another site can point a name of its own at this host (DNS rebinding), but not an address or localhost. The
 * port may be any, since a tunnel changes it.
 */
static bool host_is_allowed(const struct panel_guard *guard, const char *host)
{
    char name[DOMAIN_NAME_MAX + 1];
    bool bracketed = host[0] == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    if (length >= sizeof name)
        return false;
    memcpy(name, host + bracketed, length);
    name[length] = '\0';

    bool anywhere = !guard->loopback;
    struct in6_addr six;
    struct in_addr four;
    if (bracketed)
        return inet_pton(AF_INET6, name, &six) == 1 && (anywhere || IN6_IS_ADDR_LOOPBACK(&six));
    if (inet_pton(AF_INET, name, &four) == 1)
        return anywhere || ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return !strcasecmp(name, "localhost") || (anywhere && is_own_name(guard, name));
}

static bool comes_from_own_page(const struct panel_guard_request *request)
{
    if (request->origin) {
        /* A proxy may have added TLS. */
        const char *host = strstr(request->origin, "://");
        if (!host || strcasecmp(host + strlen("://"), request->host) != 0)
            return false;
    }
    return !request->site || !strcmp(request->site, "same-origin") || !strcmp(request->site, "none");
}

/* Takes as long for a nearly right token as for a wrong one. */
static bool has_token(const struct panel_guard *guard, const char *path)
{
    size_t length = strlen(guard->prefix);
    if (strnlen(path, length) < length)
        return false;
    volatile unsigned difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= (unsigned)(path[i] ^ guard->prefix[i]);
    return !difference;
}

const char *panel_guard_admit(const struct panel_guard *guard, const struct panel_guard_request *request,
                              const char **refusal)
{
    if (!request->host || !host_is_allowed(guard, request->host)) {
        *refusal = "the panel does not answer to that host name; open the address that encsimd logged";
        return NULL;
    }
    if (!has_token(guard, request->path)) {
        *refusal = "the token is missing or wrong; open the address that encsimd logged when it last started";
        return NULL;
    }
    const char *path = request->path + strlen(guard->prefix);
    /* Any site may link to the page itself, which holds no data. */
    bool is_link = !strcmp(path, "/") && !request->origin;
    if (is_link || comes_from_own_page(request))
        return path;
    *refusal = "the panel takes no requests from other sites";
    return NULL;
}
