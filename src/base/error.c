#include "base/error.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[PD_MESSAGE_BYTES], origin[PD_ORIGIN_BYTES];

char *pd_message(void) {
    return message;
}

char *pd_origin(void) {
    return origin;
}

const char *pd_message_with_origin(void) {
    static _Thread_local char whole[PD_ORIGIN_BYTES + 2 + PD_MESSAGE_BYTES];
    if (!*origin) return message;
    snprintf(whole, sizeof whole, "%s: %s", origin, message);
    return whole;
}

void pd_set_message(const char *format, ...) {
    char text[PD_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bool adds_context = strstr(text, message) && strcmp(text, message) != 0;
    if (!adds_context) *origin = '\0';
    memcpy(message, text, strlen(text) + 1);
}
