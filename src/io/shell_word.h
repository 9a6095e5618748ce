/* Paths in the commands that messages suggest. Local. */
#ifndef PD_SHELL_WORD_H
#define PD_SHELL_WORD_H

#include "base/arena.h"

/* A path as one word of a shell command, which cannot be taken for an option. */
const char *pd_shell_word(PdArena *arena, const char *path);

#endif
