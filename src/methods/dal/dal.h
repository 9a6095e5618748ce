#ifndef PD_DAL_H
#define PD_DAL_H

#include "methods/iterate.h"

/* The tuned method, and the published one. They differ in their schedules only. */
extern const PdMethod pd_dal, pd_dal_paper;

#endif
