#include "io/scope.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"

void pd_refuse(PdScope *scope, const char *format, ...) {
    if (pd_scope_code(scope)) return;
    char text[PD_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    scope->failure = pd_fail(PARDAL_ERROR_INPUT, "%s: %s", scope->file, text);
}

void pd_doubt(PdScope *scope, const char *format, ...) {
    enum { LONG_WARNING = 1000 };
    const char *before = scope->warning ? scope->warning : "";
    char text[PD_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!pd_scope_code(scope) && strlen(before) < LONG_WARNING && !strstr(before, text))
        scope->warning =
            pd_sprintf(&scope->arena, "%s%s%s", before, *before ? ". Also, " : "", text);
}

void pd_scope_fail(PdScope *scope, pardal_code code) {
    if (!pd_scope_code(scope)) scope->failure = code;
}

pardal_code pd_scope_end(PdScope *scope) {
    pardal_code code = pd_scope_code(scope);
    pd_arena_free(&scope->arena);
    scope->warning = NULL;
    return code;
}
