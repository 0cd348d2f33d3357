/*
 * The oracle is a program that makes SocketCAN calls on vcan0 and vcan1 and prints what they give. It must
 * print oracle.txt, both on a real kernel and under the preloaded library, so it prints no times or indices.
 */
#pragma once

#include <errno.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Prints a call, and its result or errno. */
#define SHOW(call) show_result(#call, (long)(call))
long show_result(const char *call, long result);

/* In milliseconds. Only a failing run waits this long. */
#define PATIENCE 20000

extern int vcan0;
extern int vcan1;

const char *interface_name(int ifindex);
struct sockaddr_can address_of(int ifindex);
int bind_to(int fd, int ifindex);
int open_raw(int ifindex);
int set_int(int fd, int level, int name, int value);
/* The option's value, or -1. */
int get_int(int fd, int level, int name);

/* Writes a frame with one byte, and gives what write() does. */
long put(int fd, canid_t id, uint8_t byte);
bool is_readable(int fd, int milliseconds);
void print_frame(const struct can_frame *frame);
/* Prints, with their interfaces and flags, all the frames that wait. */
void show_waiting(const char *title, int fd);

void try_raw(void);
void try_receiving(void);
void try_processes(void);
void try_interfaces(void);
void try_bcm(void);
/* What the oracle does after it has executed itself. */
int serve_inherited(int fd);
