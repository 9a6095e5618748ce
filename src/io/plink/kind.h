/* PLINK's .bed, and a .bedlist of several, as a kind of source. */
#ifndef PD_PLINK_KIND_H
#define PD_PLINK_KIND_H

#include "io/source.h"

extern const PdSourceKind pd_plink_source;

#endif
