/*
 * Offers a rig's buses to the programs on this machine that run with the preloaded library. Each of their CAN
 * sockets is one connection to a Unix socket. links/local/protocol.h says what passes over it.
 */
#pragma once

#include "links/link.h"

/* Its state, as links_find() gives it, is a struct local. Every rig has one. */
extern const struct link_ops local_link;

struct local;

/* Listens beside the control socket, which the caller must hold, and with the same permissions. */
bool local_listen(struct local *local, const char *control_path, struct problem *problem);

/*
 * Takes new connections, and then all that the programs have sent, socket by socket in the order of their
 * creation. It answers the calls that wait for the daemon. Returns whether there was anything to take.
 */
bool local_drain(struct local *local);

/*
 * Discards all further frames from the sockets that their programs have closed. It frees nothing and does not
 * run the rig, so a timer may call it.
 */
void local_mute_closed(struct local *local);

/* Wakes the senders that wait until the daemon has taken their frames. A timer may call it. */
void local_release_senders(struct local *local);

struct local_activity {
    uint64_t progress; /* changes whenever the program has read or sent a frame */
    bool frames_wait;  /* in one of its sockets */
};

/* `is_of_program` is asked once for each socket, with the daemon's end of it. */
struct local_activity local_activity(struct local *local, bool (*is_of_program)(int fd));

enum local_last_frames {
    LAST_FRAMES_SEEN,   /* all have appeared on their bus */
    LAST_FRAMES_UNSEEN, /* none waits, but one is on the wire, or was dropped or merged with an equal one */
    LAST_FRAMES_WAIT,   /* some are unread, or wait for the wire */
};

/* What has become of the frames from the sockets that have been closed. */
enum local_last_frames local_last_frames(const struct local *local);

/*
 * For virtual time. From now on the event loop neither reads nor writes the sockets, so that the caller alone
 * decides, with local_drain() and local_feed(), when a program is heard and when it is woken.
 */
void local_step_by_hand(struct local *local);

/* On virtual time: what to add to the rig's time for the time stamps of frames. */
void local_set_epoch(struct local *local, nanos epoch);

/* Writes the waiting frames of the oldest socket that can take any. Returns false if none can. */
bool local_feed(struct local *local);
/* Whether local_feed() may write more than one frame. */
bool local_has_burst(const struct local *local);

/* Whether a socket is not being read because its frames fill the wire's queue. */
bool local_holds_back(const struct local *local);
