/* The samples of many targets that are fitted together. */
#ifndef PD_JOINT_TARGETS_H
#define PD_JOINT_TARGETS_H

#include "problem/classes.h"

/* Local, on rank 0, before and after the samples are chosen. */
pardal_code pd_check_joint_gaps(const PdSettling *settling);
pardal_code pd_settle_joint_targets(const PdSettling *settling);

#endif
