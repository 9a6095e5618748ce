/* What the rest of the library asks of files. Collective unless marked. */
#ifndef PD_FILES_H
#define PD_FILES_H

#include "problem/problem.h"

/* A file has the lowest version that no release would misread, so earlier ones read all they can.
 */
enum { PD_FORMAT_VERSION = 1, PD_TARGETS_FORMAT_VERSION = 2, PD_LATEST_FORMAT_VERSION = 3 };

/* Fills an empty problem. With `result`, reads only the columns of its support. */
pardal_code pd_load_problem(PdProblem *problem, const char *path, const PdOptions *given,
                            const PdRecord *result);
pardal_code pd_inspect_file(PdProblem *empty, const char *path, const PdOptions *options,
                            PdRecord *report);

pardal_code pd_read_result(PdComm *comm, const char *path, int keeping, PdRecord *record);
pardal_code pd_write_result(PdComm *comm, const char *path, const PdRecord *record);
pardal_code pd_check_output(PdComm *comm, const char *path, const char *input,
                            const PdOptions *options);

/* Local. */
pardal_code pd_recognise_result(const char *path, bool *is_result);
bool pd_is_result_key(const char *name);
int pd_format_version_of(const PdRecord *result);

#endif
