#include "base/problem.h"

#include <stdio.h>
#include <string.h>

bool problem_set(struct problem *problem, const char *format, ...)
{
    char text[sizeof problem->text];
    FORMAT_ARGUMENTS(text, sizeof text, format);
    memcpy(problem->text, text, strlen(text) + 1);
    problem->located = false;
    return false;
}

bool problem_at(struct problem *problem, const char *file, unsigned line, const char *format, ...)
{
    char text[sizeof problem->text];
    FORMAT_ARGUMENTS(text, sizeof text, format);
    problem_set(problem, "%s", text);
    return problem_locate(problem, file, line);
}

bool problem_locate(struct problem *problem, const char *file, unsigned line)
{
    if (problem->located || !file)
        return false;
    if (line)
        problem_set(problem, "%s:%u: %s", file, line, problem->text);
    else
        problem_set(problem, "%s: %s", file, problem->text);
    problem->located = true;
    return false;
}
