/* The option table: the one place for each option's name, range, default and help. Only it and
 * options.c include this file. */
#ifndef PD_OPTION_TABLE_H
#define PD_OPTION_TABLE_H

#include <stddef.h>

#include "base/options.h"

typedef enum {
    SWITCH,
    TEXT,
    CHOICE,
    POSITIVE,
    NONNEGATIVE,
    FRACTION,
    SHARE,
    PROPORTION,
    BOUND,
    COUNT,
    SEED,
    LIST,
    SIZE
} PdOptionForm;

typedef struct {
    const char *name, *value, *fallback;
    PdOptionForm form;
    size_t offset;
    const char *commands, *help;
} PdOption;

#define AT(field) offsetof(PdOptions, field)

extern const PdOption pd_option_table[];
extern const int pd_option_count;

#endif
