/* Telling users what a file is that pardal does not read, and how to convert it. All local. */
#ifndef PD_OTHER_FORMATS_H
#define PD_OTHER_FORMATS_H

#include <stdbool.h>

#include "io/scope.h"

/* Refuses the scope's file if it is missing, unreadable or no regular file. */
bool pd_require_file(PdScope *scope);
/* Refuses the scope's file, saying what it is. */
void pd_refuse_other_format(PdScope *scope);
/* The advice to run the converter on the scope's file. */
const char *pd_converter_advice(PdScope *scope);

#endif
