/* For a loop that tries a non-blocking socket again and again. */
#pragma once

/* Called after a call has failed with EAGAIN or ENOBUFS. On virtual time, very many of them let time pass. */
void time_note_retry(void);
