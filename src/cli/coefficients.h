/* A result's non-zero coefficients, for info. */
#ifndef PARDAL_CLI_COEFFICIENTS_H
#define PARDAL_CLI_COEFFICIENTS_H

#include "cli/cli.h"

typedef struct Coefficients {
    const pardal_result *result;
    bool of_path;
    int64_t count;
    const int64_t *index;
    const double *value;
    bool is_complex;          /* then each value is two numbers */
    double lambda, intercept; /* NaN for a whole path */
    /* With so many outputs, a path's index is j K + k, and any other has K values. */
    int64_t outputs;
    const char *name; /* of its target or output, where several are joined */
    /* Where the lists of several targets are joined: `value` has a row for each column, with an
     * entry for each target, and `described_by` names a target that has the column. */
    int64_t target_count;
    const struct Coefficients *targets, **described_by;
} Coefficients;

/* coefficients.c */
int64_t column_at(const Coefficients *list, int64_t k);
int64_t output_at(const Coefficients *list, int64_t k);
Coefficients own_coefficients(const pardal_result *result);
/* Those at --lambda, those of --relax, or else the result's own. False after saying what is wrong.
 */
bool choose_coefficients(Call *call, const pardal_result *result, Coefficients *list);

/* What the result says of coefficient k's column in /support_FIELD; "" or 0 if nothing. */
const char *text_about(const Coefficients *list, const char *field, int64_t k);
int64_t number_about(const Coefficients *list, const char *field, int64_t k);

/* Where coefficients are used that may not be certified. */
void warn_if_unfinished(Call *call, const pardal_result *result);

/* These return the exit code. */
int print_csv(Call *call, const pardal_result *result);
/* score.c */
int print_score(Call *call, const pardal_result *result);

#endif
