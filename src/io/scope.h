/* The scratch memory and the first failure of one piece of work on a file, so that a function makes
 * its calls and checks once. All local. */
#ifndef PD_SCOPE_H
#define PD_SCOPE_H

#include "base/arena.h"

typedef struct {
    const char *file; /* named in messages */
    PdArena arena;
    pardal_code failure;
    const char *warning; /* all doubts so far, in the arena; may be NULL */
} PdScope;

static inline pardal_code pd_scope_code(const PdScope *scope) {
    return scope->failure ? scope->failure : scope->arena.code;
}

/* Records bad input, unless something has failed already. The message follows the file's name. */
void pd_refuse(PdScope *scope, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds to the warning, unless it says this already or has grown long. */
void pd_doubt(PdScope *scope, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Records `code`, whose message is set, unless something has failed already. */
void pd_scope_fail(PdScope *scope, pardal_code code);
/* Frees the scratch memory, and returns the first failure. */
pardal_code pd_scope_end(PdScope *scope);

#endif
