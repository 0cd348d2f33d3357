#include "program/command_line.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/text.h"
#include "links/local/environment.h"
#include "links/local/executable.h"

#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 +,-./:=@_"

/* Looks only at a first word that the shell takes as it stands. The library checks what is started later. */
bool command_line_check(const char *command, struct problem *problem)
{
    char *copy = xstrdup(command);
    char *rest = NULL;
    const char *word = strtok_r(copy, " \t\n", &rest);
    while (word && !strpbrk(word, "\"'\\$`") && (strcmp(word, "exec") == 0 || strchr(word, '=')))
        word = strtok_r(NULL, " \t\n", &rest);
    bool good = !word || local_check_program(word, problem);
    free(copy);
    return good;
}

/* These are also programs, which differ from the shell's own commands. */
static bool is_shell_command(const char *word)
{
    static const char *const names[] = {"echo", "kill", "printf", "pwd", "test", "time"};
    return TEXT_IS_AMONG(word, names);
}

bool command_line_split(const char *command, struct plain_command *plain)
{
    *plain = (struct plain_command){.storage = xstrdup(command)};
    char *rest = NULL;
    for (char *word = strtok_r(plain->storage, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (plain->count || strcmp(word, "exec") != 0)
            *ARRAY_APPEND(plain->words, plain->count) = word;
    *ARRAY_APPEND(plain->words, plain->count) = NULL;
    const char *name = plain->words[0];
    return !command[strspn(command, PLAIN_CHARACTERS)] && name && !strchr(name, '=') &&
           !is_shell_command(name) && executable_find(name, plain->path) &&
           executable_kind(plain->path) == EXECUTABLE_SERVED;
}

char *command_line_for_shell(const char *command)
{
    size_t length = strcspn(command, " ");
    char *name = xmemdup(command, length);
    struct plain_command plain;
    bool is_simple = command_line_split(name, &plain) && !strpbrk(command, ";&|()`\n");
    command_line_clear(&plain);
    free(name);
    return xasprintf("%s%s", is_simple ? "exec " : "", command);
}

void command_line_clear(struct plain_command *plain)
{
    free(plain->words);
    free(plain->storage);
}
