/* The service's dealings with other programs: the socket that they reach the buses by, and --exec. */
#pragma once

#include "base/problem.h"

struct service;

/* After the control socket has been opened. Without --exec, a failure is only logged. */
bool service_open_programs(struct service *service, struct problem *problem);

/* Starts the program of --exec, if there is one, or starts it anew. The context is the service. */
void service_start_program(void *context);
