/* The message that goes with a failure. */
#ifndef PD_ERROR_H
#define PD_ERROR_H

#include "pardal.h"

enum { PD_MESSAGE_BYTES = 8192, PD_ORIGIN_BYTES = 128 };

/* This thread's message, PD_MESSAGE_BYTES long. */
char *pd_message(void);

/* Such as "rank 2 on node7", if only some ranks met the failure; else empty. PD_ORIGIN_BYTES long.
 * It is kept apart, as a message may be stored in a result or be given more context. */
char *pd_origin(void);
/* The origin, if any, and then the message. */
const char *pd_message_with_origin(void);

/* The arguments may include pd_message(), to add context to an earlier failure. */
void pd_set_message(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Records cause and remedy, and yields `code`. A macro, so that analysers see the value. */
#define pd_fail(code, ...) (pd_set_message(__VA_ARGS__), (code))

#endif
