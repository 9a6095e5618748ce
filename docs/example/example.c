#include <pardal.h>
#include <stdio.h>

enum { M = 40, COLUMNS_PER_RANK = 100 };

/* A stand-in for your data. */
static double entry(int row, int column) {
    uint32_t x = (uint32_t)(column * M + row + 1) * 2654435761U;
    return ((x ^ (x >> 15)) * 2246822519U >> 8) / 8388608.0 - 1;
}

static pardal_code fit(MPI_Comm comm, int rank) {
    static double columns[COLUMNS_PER_RANK][M], b[M];
    for (int i = 0; i < M; i++) {
        b[i] = 2 * entry(i, 3) - entry(i, 150);
        for (int j = 0; j < COLUMNS_PER_RANK; j++)
            columns[j][i] = entry(i, rank * COLUMNS_PER_RANK + j);
    }
    pardal_options *options = NULL;
    pardal_problem *problem = NULL;
    pardal_result *result = NULL;
    pardal_code code = pardal_options_create(&options);
    if (!code) code = pardal_options_set(options, "lambda-ratio", "0.1");
    if (!code)
        code = pardal_problem_create(comm, M, COLUMNS_PER_RANK, PARDAL_FLOAT64, columns, M, b,
                                     &problem);
    if (!code) code = pardal_solve(problem, options, &result);
    if (!code && rank == 0) {
        int64_t count = 0;
        const int64_t *support = pardal_result_integers(result, "support", &count);
        const double *w = pardal_result_reals(result, "coefficients", &count);
        printf("%s on %.0f rank(s), gap %.1e\n", pardal_result_text(result, "status"),
               pardal_result_number(result, "ranks"), pardal_result_number(result, "gap"));
        for (int64_t k = 0; k < count; k++) printf("w[%ld] = %.3f\n", (long)support[k], w[k]);
    }
    if (code && rank == 0) fprintf(stderr, "%s\n", pardal_error_message());
    pardal_result_destroy(result);
    pardal_problem_destroy(problem);
    pardal_options_destroy(options);
    return code;
}

int main(int argc, char **argv) {
    int provided = 0, rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    /* Any communicator will do. Here the first two ranks solve, and the rest are free. */
    MPI_Comm solvers = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank < 2, rank, &solvers);
    pardal_code code = rank < 2 ? fit(solvers, rank) : PARDAL_OK;
    MPI_Comm_free(&solvers);
    MPI_Finalize();
    return code != PARDAL_OK;
}
