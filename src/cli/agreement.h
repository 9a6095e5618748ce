/* Refusing a job whose ranks were given different command lines. */
#ifndef PARDAL_CLI_AGREEMENT_H
#define PARDAL_CLI_AGREEMENT_H

#include "cli/cli.h"

/* Collective. False leaves the same complaint on every rank: that of the lowest rank that has one,
 * or else the first difference from rank 0 in what must be alike. */
bool agree_on_command_line(Call *call);

#endif
