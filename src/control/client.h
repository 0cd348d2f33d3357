/*
 * One connection to the control socket. The client sends lines, and each command is answered in turn by any
 * number of "out TEXT" lines and then "ok" or "error REASON". These lines get no answer:
 *
 *     @json          answer in JSON from here on
 *     @warnings      send "warning TEXT" lines too, about commands that are valid but probably wrong
 *     @folder PATH   what the paths of `play` and `include` are relative to
 *     @begin LINE    the lines up to "@end" are one command list, from this line of the client's input
 */
#pragma once

#include "io/live.h"

struct control_client;

/* Takes the socket. */
struct control_client *control_client_new(struct live *live, int fd);
void control_client_free(struct control_client *client);

/* Sends what is waiting, without blocking. Returns false once the client can be freed. */
bool control_client_flush(struct control_client *client);
