/* Callers that the library must survive. Usage: awkward_caller traps|communicators|options FILE.
 * FILE is a contiguous problem. A failed check is printed, and makes the exit code 1. */
#include <fenv.h>
#include <math.h>
#include <omp.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "pardal.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, TEAM = 3 };
static int failures, rank;

#define CHECK(truth) check(truth, #truth)

static void check(bool truth, const char *text) {
    if (!truth) failures++, printf("rank %d: not %s (%s)\n", rank, text, pardal_error_message());
}

/* `settings` has names and values in turn, and ends with NULL. */
static pardal_options *options_of(const char *const *settings) {
    pardal_options *options = NULL;
    CHECK(!pardal_options_create(&options));
    for (; *settings; settings += 2) CHECK(!pardal_options_set(options, settings[0], settings[1]));
    return options;
}

#define OPTIONS(...) options_of((const char *[]){__VA_ARGS__, NULL})

static bool has_own_environment(void) {
    return fegetexcept() == TRAPS && fegetround() == FE_UPWARD && !fetestexcept(TRAPS);
}

static int count_events(const pardal_event *event, void *count) {
    (void)event;
    CHECK(has_own_environment());
    CHECK(pardal_options_check(NULL, "path") == PARDAL_OK && has_own_environment());
    ++*(int *)count;
    return 0;
}

static void use_every_call(const char *path, pardal_options *options) {
    pardal_problem *problem = NULL;
    pardal_result *results[6] = {0};
    CHECK(!pardal_problem_read(MPI_COMM_WORLD, path, options, &problem));
    CHECK(!pardal_solve(problem, options, &results[0]));
    CHECK(!pardal_cv(problem, options, &results[1]));
    CHECK(!pardal_predict(problem, results[1], options, &results[2]));
    CHECK(!pardal_verify(problem, results[1], options, &results[3]));
    CHECK(!pardal_inspect(MPI_COMM_WORLD, path, options, &results[4]));
    CHECK(!pardal_result_write(MPI_COMM_WORLD, "fit.h5", results[1]));
    CHECK(!pardal_result_read(MPI_COMM_WORLD, "fit.h5", &results[5]));
    const char *verdict = pardal_result_text(results[3], "status");
    CHECK(verdict && strcmp(verdict, "verified") == 0);
    for (int k = 0; k < 6; k++) pardal_result_destroy(results[k]);
    pardal_problem_destroy(problem);
}

/* In each thread's share of the columns, a sum overflows and an entry is no number. */
static void fit_bad_numbers(pardal_options *options) {
    enum { M = 64, N = 4096 };
    static double a[M * N], b[M] = {1};
    for (int k = 0; k < M * N; k++) a[k] = k % 3 == 0 ? INFINITY : k % 3 == 1 ? -INFINITY : 1e308;
    pardal_problem *problem = NULL;
    pardal_result *result = NULL;
    CHECK(!pardal_problem_create(MPI_COMM_WORLD, M, N, PARDAL_FLOAT64, a, M, b, &problem));
    CHECK(pardal_solve(problem, options, &result) == PARDAL_ERROR_INPUT);
    b[1] = NAN;
    CHECK(!pardal_problem_set_sample_weights(problem, b));
    pardal_problem_destroy(problem);
}

static void trap(const char *path) {
#pragma omp parallel num_threads(TEAM)
    feclearexcept(FE_ALL_EXCEPT), feenableexcept(TRAPS), fesetround(FE_UPWARD);
    int events = 0, kept = 0;
    pardal_options *options =
        OPTIONS("lambda-ratio", "0.1", "num-lambdas", "4", "intercept", "true", "threads", "3");
    pardal_options_set_monitor(options, count_events, &events);
    CHECK(pardal_options_set(options, "lambda", "1e999") == PARDAL_ERROR_INPUT);
    CHECK(pardal_options_set_number(options, "tol", NAN) == PARDAL_ERROR_INPUT);
    use_every_call(path, options);
    fit_bad_numbers(options);
    pardal_options_destroy(options);
#pragma omp parallel num_threads(TEAM) reduction(+ : kept)
    kept += has_own_environment();
    CHECK(kept == TEAM && events > 0);
    fesetenv(FE_DFL_ENV);
}

static pardal_code fit(const char *path, const pardal_options *options) {
    pardal_problem *problem = NULL;
    pardal_result *result = NULL;
    pardal_code code = pardal_problem_read(MPI_COMM_WORLD, path, options, &problem);
    if (!code) code = pardal_solve(problem, options, &result);
    pardal_result_destroy(result);
    pardal_problem_destroy(problem);
    return code;
}

/* The last rank frees its communicators one by one. The world keeps MPI's fatal error handler. */
static void use_up_communicators(const char *path) {
    enum { MOST = 1 << 17, ENOUGH = 16 };
    static MPI_Comm held[MOST];
    int count = 0, ranks = 0, refusals = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    while (rank == ranks - 1 && count < MOST && !MPI_Comm_dup(MPI_COMM_SELF, &held[count])) count++;
    pardal_options *options =
        OPTIONS("lambda-ratio", "0.1", "newton", "scalapack", "io", "collective");
    for (int left = 0; left <= ENOUGH; left++) {
        pardal_code code = fit(path, options);
        CHECK(!code || (code == PARDAL_ERROR_MEMORY && left < ENOUGH &&
                        strstr(pardal_error_message(), "communicator")));
        refusals += code != PARDAL_OK;
        if (count > 0) MPI_Comm_free(&held[--count]);
    }
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    CHECK(refusals > 0 && handler == MPI_ERRORS_ARE_FATAL);
    MPI_Errhandler_free(&handler);
    pardal_options_destroy(options);
}

static bool is_refused(pardal_code code, const char *words) {
    return code == PARDAL_ERROR_INPUT && strstr(pardal_error_message(), words) &&
           strstr(pardal_error_message(), "rank 1 on ");
}

static void differ(const char *path) {
    pardal_options *same = OPTIONS("lambda-ratio", "0.1"),
                   *models = OPTIONS("lambda-ratio", "0.1", "intercept", rank ? "true" : "false"),
                   *grids = OPTIONS("lambdas", rank ? "2,1" : "2,1.5"),
                   *means = OPTIONS("lambda-ratio", "0.1", rank ? "memory" : "threads",
                                    rank ? "500M" : "2");
    pardal_problem *problem = NULL;
    pardal_result *result = NULL, *other = NULL;
    CHECK(is_refused(fit(path, models), "--intercept"));
    CHECK(is_refused(fit(rank ? NULL : path, same), "NULL"));
    CHECK(!fit(path, means));
    CHECK(!pardal_problem_read(MPI_COMM_WORLD, path, NULL, &problem));
    CHECK(is_refused(pardal_path(problem, grids, &other), "--lambdas"));
    CHECK(is_refused((rank ? pardal_cv : pardal_path)(problem, same, &other), "pardal_cv"));
    CHECK(!pardal_solve(problem, means, &result));
    CHECK(is_refused(pardal_verify(problem, result, models, &other), "--intercept"));
    CHECK(is_refused(pardal_predict(problem, rank ? NULL : result, same, &other), "result"));
    CHECK(is_refused(pardal_problem_describe(problem, models, &other), "--intercept"));
    pardal_options_set_warm_start(same, rank ? result : NULL);
    CHECK(is_refused(pardal_solve(problem, same, &other), "warm start"));
    pardal_result_destroy(result);
    pardal_problem_destroy(problem);
    pardal_options *all[] = {same, models, grids, means};
    for (int k = 0; k < 4; k++) pardal_options_destroy(all[k]);
}

int main(int argc, char **argv) {
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    (strcmp(argv[1], "traps") == 0     ? trap
     : strcmp(argv[1], "options") == 0 ? differ
                                       : use_up_communicators)(argv[2]);
    MPI_Finalize();
    return failures > 0;
}
