/* Usage: fault_tests allocation|hdf5 VICTIM TASK INPUT OUTPUT [OPTION VALUE]...
 * Repeats a task, with each call in turn failing on the rank VICTIM. Every time, all ranks must
 * return one error, or the right answer, or a true gap that they got to before memory ran out; and
 * leave nothing allocated or open. */
#include <hdf5.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inject.h"
#include "pardal.h"

typedef struct {
    const char *task, *input, *output;
    pardal_options *options;
} Job;

static pardal_code use_problem(const Job *job, const pardal_result *saved, pardal_result **result) {
    pardal_problem *problem = NULL;
    bool predicts = strcmp(job->task, "predict") == 0;
    pardal_options_set_resume(job->options, saved);
    pardal_code code =
        predicts
            ? pardal_problem_read_support(MPI_COMM_WORLD, job->input, saved, job->options, &problem)
            : pardal_problem_read(MPI_COMM_WORLD, job->input, job->options, &problem);
    if (code) return code;
    if (predicts || strcmp(job->task, "verify") == 0)
        code = (predicts ? pardal_predict : pardal_verify)(problem, saved, job->options, result);
    else if (strcmp(job->task, "spread") == 0)
        code = pardal_path(problem, job->options, result);
    else
        code = (strcmp(job->task, "cv") == 0 ? pardal_cv : pardal_solve)(problem, job->options,
                                                                         result);
    pardal_problem_destroy(problem);
    return code;
}

/* A figure that shows whether the task came out right, and by how much it may be too large. */
typedef struct {
    double figure, excess;
    bool ran_out;
} Answer;

static Answer answer_of(const pardal_result *result) {
    const pardal_result *fit =
        pardal_result_target(result, 1) ? pardal_result_target(result, 1) : result;
    const char *status = pardal_result_text(result, "status");
    double objective = pardal_result_number(fit, "objective");
    Answer answer = {fmax(0, objective) +
                         fmax(0, pardal_result_number(result, "mean_squared_error")) +
                         pardal_result_number(result, "n"),
                     0, status && strcmp(status, "memory_limit") == 0};
    if (answer.ran_out) answer.excess = objective * pardal_result_number(fit, "gap");
    /* A stopped cv may choose another lambda, and a target or a refit may not have begun. */
    if (answer.ran_out && (pardal_result_text(result, "rule") ||
                           pardal_result_number(result, "refit") > 0 || isnan(objective)))
        answer.excess = INFINITY;
    return answer;
}

static pardal_code run(const Job *job, Answer *answer) {
    pardal_result *saved = NULL, *result = NULL;
    pardal_code code = PARDAL_OK;
    if (strcmp(job->task, "generate") == 0) {
        code = pardal_generate(MPI_COMM_WORLD, job->output, job->options, &result);
    } else if (strcmp(job->task, "inspect") == 0) {
        code = pardal_inspect(MPI_COMM_WORLD, job->input, job->options, &result);
    } else {
        if (strstr("verify predict resume", job->task))
            code = pardal_result_read(MPI_COMM_WORLD, job->output, &saved);
        if (!code) code = use_problem(job, saved, &result);
        if (!code && strstr("write spread", job->task))
            code = pardal_result_write(MPI_COMM_WORLD, job->output, result);
    }
    *answer = answer_of(result);
    pardal_result_destroy(saved);
    pardal_result_destroy(result);
    return code;
}

static const char *fault_in(pardal_code code, Answer answer, double expected, long blocks) {
    char mine[512] = "", first[sizeof mine];
    snprintf(mine, sizeof mine, "%d %d %s", code, answer.ran_out,
             code ? pardal_error_message() : "");
    memcpy(first, mine, sizeof mine);
    MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
    if (strcmp(first, mine) != 0) return "the ranks disagree";
    if (code && !*pardal_error_message()) return "there is no message";
    double error = answer.figure - expected;
    if (!code && !isinf(answer.excess) && !(error >= -1e-6 && error <= 1e-6 + answer.excess))
        return "the answer is wrong";
    if (injector.live_blocks != blocks) return "memory leaked";
    return H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL) > 0 ? "an HDF5 object leaked" : NULL;
}

int main(int argc, char **argv) {
    int provided = 0, rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    Job job = {argv[3], argv[4], argv[5], NULL};
    pardal_code code = pardal_options_create(&job.options);
    for (int k = 6; k + 1 < argc && !code; k += 2)
        code = pardal_options_set(job.options, argv[k], argv[k + 1]);
    if (!code && strcmp(job.task, "spread") == 0) pardal_options_spread_path(job.options);
    Answer expected = {0}, answer = {0};
    if (code || run(&job, &expected)) {
        puts(pardal_error_message());
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    injector.hdf5 = strcmp(argv[1], "hdf5") == 0;
    long blocks = injector.live_blocks, tries = 0, errors = 0;
    /* "FIRST STRIDE" fails only some of the calls. */
    char *share = getenv("PARDAL_FAULTS");
    long first = share ? strtol(share, &share, 10) : 1,
         stride = share ? strtol(share, NULL, 10) : 1;
    int victim = (int)strtol(argv[2], NULL, 10);
    for (int reached = 1; reached;) {
        long turn = first + stride * tries++;
        injector.countdown = rank == victim ? turn : 0;
        code = run(&job, &answer);
        reached = injector.countdown == 0;
        injector.countdown = 0;
        MPI_Bcast(&reached, 1, MPI_INT, victim, MPI_COMM_WORLD);
        const char *fault = fault_in(code, answer, expected.figure, blocks);
        errors += code || answer.ran_out;
        if (!fault) continue;
        printf("rank %d, call %ld (%s): %s; '%s'\n", rank, turn,
               injector.failed ? injector.failed : "on another rank", fault,
               pardal_error_message());
        fflush(stdout);
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    if (rank == 0) printf("%ld %ld\n", tries - 1, errors);
    pardal_options_destroy(job.options);
    MPI_Finalize();
    return 0;
}
