/* `encsimctl run`: starts a program with the daemon's buses as its SocketCAN interfaces. */
#pragma once

/*
 * Becomes the program that `argv` names. `wanted` picks the daemon, as for control_find(). If that fails,
 * this says why and gives the exit status: 127 for a missing program, 126 for one that cannot be run or
 * served, as in a shell, and otherwise 1.
 */
int run_program(const char *wanted, char *const argv[]);
