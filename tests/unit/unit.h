/* What the unit tests share. Every rank runs every test, with the same random numbers. */
#ifndef UNIT_H
#define UNIT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/arena.h"
#include "base/comm.h"
#include "base/world.h"
#include "store/matrix.h"

/* Under an emulator only one in so many samples is tested. */
#ifndef SAMPLE_STEP
#define SAMPLE_STEP 1
#endif

extern PdComm world;
extern PdArena arena; /* freed when the program ends */

double random_real(void); /* in (-1, 1) */
double *random_reals(int64_t count);

/* Every way in which the store can be given a matrix. */
typedef struct {
    PdFormat format;
    pardal_index_type index_type;
    bool misses_calls;
} Form;
enum { GENOTYPE_FORM = 12, DOSAGE_FORM = 14, FORM_COUNT = 16 };
Form form_at(int index);
/* `count` columns of m values in that form; `values` are first rounded to what it can hold. */
PdArrays stored_as(Form form, double *values, int m, int64_t count);
PdMatrix matrix_of(Form form, double *values, int m, int64_t count);
/* From now on `a` is served by a supplier, in slabs of about so many columns. */
void pretend_on_disk(PdMatrix *a, bool is_direct, int slab_columns);

typedef struct {
    const char *bytes;
    size_t length;
} Bytes;
#define BYTES(literal)                                                                             \
    { literal, sizeof(literal) - 1 }

/* Makes a few seeded edits, which add less than 100 bytes, and returns the new length. */
size_t mutate_text(char *bytes, size_t length, uint64_t seed);

#define assert_near(a, b, allowance)                                                               \
    do {                                                                                           \
        double left = (a), right = (b);                                                            \
        if (!(fabs(left - right) <= (allowance))) fail_msg("%.17g is not %.17g", left, right);     \
    } while (0)

int run_store_tests(void);
int run_gram_tests(void);
int run_copy_tests(void);
int run_disk_tests(void);
int run_kind_tests(void);
int run_model_tests(void);
int run_newton_tests(void);
int run_quadratic_tests(void);
int run_selection_tests(void);
int run_table_tests(void);
int run_plink_tests(void);
int run_genotype_format_tests(void);
int run_missing_tests(void);
int run_api_tests(void);
int run_study_tests(void);
int run_target_tests(void);
int run_binding_tests(void);
int run_pickle_tests(void);
int run_complex_tests(void);
int run_operator_tests(void);
int run_file_list_tests(void);
int run_platform_tests(void);
int run_crowding_tests(void);
int run_communicator_tests(void);
int run_random_model_tests(void);

#endif
