/* How the service works with other programs: the socket through which they reach the buses, and --exec. */
#pragma once

#include "base/problem.h"

struct service;

/* After the control socket has been opened. Without --exec, a failure is only logged. */
bool service_open_programs(struct service *service, struct problem *problem);

/* A run without tests has ended with status 0. Returns false if the program has just died, or hangs. */
bool service_check_program(struct service *service);

/* Starts the program of --exec, if there is one, or restarts it. The context is the service. */
void service_start_program(void *context);
