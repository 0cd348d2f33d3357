#include "base/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 2, 0))) static void set(struct problem *problem, const char *format,
                                                      va_list arguments)
{
    char text[sizeof problem->text];
    vsnprintf(text, sizeof text, format, arguments);
    memcpy(problem->text, text, strlen(text) + 1);
    problem->located = false;
}

bool problem_set(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set(problem, format, arguments);
    va_end(arguments);
    return false;
}

bool problem_at(struct problem *problem, const char *file, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set(problem, format, arguments);
    va_end(arguments);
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
