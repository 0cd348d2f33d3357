/* What the wrappers of sockets and descriptors tell virtual time. */
#pragma once

/* Called after a call has failed with EAGAIN or ENOBUFS. On virtual time, very many of them let time pass. */
void time_note_retry(void);

/* Called when a descriptor is given an owner for SIGIO, as with F_SETOWN. */
void time_note_io_signals(void);
