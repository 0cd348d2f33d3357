#include "control/run_program.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"
#include "control/socket_path.h"
#include "links/local/environment.h"
#include "links/local/protocol.h"

enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
};

/* The daemon's own name for its socket may be relative, or lie in another container, so a given path wins. */
static char *control_path(int control, const char *wanted)
{
    if (wanted && access(wanted, F_OK) == 0)
        return realpath(wanted, NULL);
    struct sockaddr_un peer = {0};
    socklen_t size = sizeof peer - 1;
    return getpeername(control, (struct sockaddr *)&peer, &size) == 0 ? xstrdup(peer.sun_path) : NULL;
}

static bool offers_buses(const char *control_path, struct problem *problem)
{
    char *path = xasprintf("%s" LOCAL_SUFFIX, control_path);
    bool good = access(path, W_OK) == 0 ||
                problem_set(problem, "this daemon offers no buses to programs (%s: %s); see its log", path,
                            strerror(errno));
    free(path);
    return good;
}

/* It returns only on failure. */
static int become(const char *control_path, char *const argv[], struct problem *problem)
{
    struct local_environment environment;
    if (!offers_buses(control_path, problem) || !local_environment_init(&environment, control_path, problem))
        return EXIT_FAILURE;
    int status = STATUS_CANNOT_RUN;
    if (local_check_program(argv[0], problem)) {
        execvpe(argv[0], argv, environment.entries);
        status = errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
        problem_set(problem, "cannot run %.500s: %s", argv[0], strerror(errno));
    }
    local_environment_free(&environment);
    return status;
}

int run_program(const char *wanted, char *const argv[])
{
    struct problem problem;
    int status = EXIT_FAILURE;
    if (*argv && strcmp(*argv, "--") == 0)
        argv++;
    problem_set(&problem, "run needs a program, as in: encsimctl run candump can0");
    int control = *argv ? control_find(wanted, &problem) : -1;
    if (control >= 0) {
        char *path = control_path(control, wanted);
        close(control);
        if (path)
            status = become(path, argv, &problem);
        else
            problem_set(&problem, "cannot tell where the daemon's socket is; give its path with -s");
        free(path);
    }
    fprintf(stderr, "encsimctl: %s\n", problem.text);
    return status;
}
