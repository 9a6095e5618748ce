/* solve, path and cv. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/saving.h"

typedef pardal_code Fit(pardal_problem *problem, const pardal_options *options,
                        pardal_result **result);

const char *output_name(const Call *call, const char *input, const char *suffix) {
    static char name[PATH_MAX];
    if (given(call, "output")) return given(call, "output");
    const char *base = strrchr(input, '/') ? strrchr(input, '/') + 1 : input,
               *dot = strrchr(base, '.');
    size_t length = dot && dot != base ? (size_t)(dot - base) : strlen(base),
           room = NAME_MAX - strlen(suffix);
    snprintf(name, sizeof name, "%.*s%s", (int)(length < room ? length : room), base, suffix);
    return name;
}

/* Looks for a missing lambda before the load, which may be long. */
static int check_lambda(Call *call) {
    if (strcmp(call->command->name, "solve") != 0 || given(call, "lambda") ||
        given(call, "lambda-ratio") || given(call, "sigma"))
        return EXIT_DONE;
    pardal_result *report = NULL;
    pardal_options_set_monitor(call->options, NULL, NULL);
    pardal_code code = pardal_inspect(pd_world(), call->operands[0], call->options, &report);
    pardal_options_set_monitor(call->options, monitor, call);
    if (code) return fail(call, code);
    bool missing = isnan(pardal_result_number(report, "lambda")) &&
                   strcmp(text_of(report, "file_kind"), "problem") == 0;
    pardal_result_destroy(report);
    if (missing)
        say(call, "error",
            "no lambda was given, and %s has no attribute 'lambda'; give --lambda X, or "
            "--lambda-ratio R for R times "
            "lambda_max (try 0.1), or the noise level as --sigma X, or let 'pardal cv' choose",
            call->operands[0]);
    return missing ? EXIT_BAD_INPUT : EXIT_DONE;
}

/* The library would tell only after the load, as its caller may give the rows as an array. */
static int check_held_out_rows(Call *call) {
    const char *metric = given(call, "metric");
    if (given(call, "refit") && !given(call, "validation")) {
        say(call, "error",
            "--refit adds the validation rows to the fit; give --validation, or drop it");
        return EXIT_BAD_INPUT;
    }
    if (strcmp(call->command->name, "path") != 0 || given(call, "validation") ||
        !(given(call, "patience") || (metric && strcmp(metric, "error") != 0)))
        return EXIT_DONE;
    say(call, "error",
        "--%s needs held-out rows to tell the best lambda; add --validation, or use cv",
        given(call, "patience") ? "patience" : "metric");
    return EXIT_BAD_INPUT;
}

static int check_target_name(Call *call) {
    if (!given(call, "target-name") || given(call, "targets") || given(call, "warm-start"))
        return EXIT_DONE;
    say(call, "error", "--target-name picks one of --targets; add that, or use --target");
    return EXIT_BAD_INPUT;
}

static void warn_of_unused_options(Call *call) {
    static const char *const pairs[][2] = {
        {"lambdas", "num-lambdas"}, {"lambdas", "lambda-min-ratio"}, {"fold-ids", "folds"}};
    for (int k = 0; k < 3; k++)
        if (given(call, pairs[k][0]) && given(call, pairs[k][1]))
            say(call, "warning", "--%s has no effect beside --%s", pairs[k][1], pairs[k][0]);
}

static pardal_code read_start(Call *call, pardal_result **start) {
    int resumes = given(call, "resume") && access(call->output, F_OK) == 0;
    pd_world_broadcast(0, &resumes, sizeof resumes);
    const char *path = resumes ? call->output : given(call, "warm-start");
    int keeping = PARDAL_W_SPREAD | (resumes ? PARDAL_DUALS_SPREAD : PARDAL_DUALS_LEFT_OUT);
    pardal_code code = path ? pardal_result_read_as(pd_world(), path, keeping, start) : PARDAL_OK;
    (resumes ? pardal_options_set_resume : pardal_options_set_warm_start)(call->options, *start);
    if (!code && resumes && !call->quiet) say(call, "", "resuming from %s", path);
    return code;
}

/* A long run's result is worth saving somewhere, even if not where it was wanted. */
static int rescue(Call *call, const pardal_result *result, pardal_code code) {
    int exit_code = fail(call, code);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/pardal-%ld.result.h5",
             getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp", (long)getpid());
    if (pardal_result_number(result, "seconds/solve") > 60 &&
        !pardal_result_write(pd_world(), path, result))
        say(call, "", "the result was saved as %s on rank 0's node instead", path);
    return exit_code;
}

static void print_outcome(const Call *call, const pardal_result *result, double write_seconds) {
    double total = pd_world_clock() - call->started;
    if (call->json) {
        print_json(result,
                   (Extra[]){{"seconds/write", NULL, write_seconds},
                             {"seconds/total", NULL, total},
                             {"output", call->output, 0},
                             {0}},
                   NULL);
        return;
    }
    print_field("problem", "%.0f x %.0f %s, from %s (%s) and %s", pardal_result_number(result, "m"),
                pardal_result_number(result, "n"), text_of(result, "matrix_kind"),
                text_of(result, "source/matrix"), text_of(result, "source/layout"),
                text_of(result, "source/target"));
    (has_targets(result) ? print_targets_summary : print_summary)(result, call->verbose);
    print_field("seconds",
                "%.3f load, %.3f solve, %.3f write, %.3f total, on %.0f rank(s) of %.0f thread(s)",
                pardal_result_number(result, "seconds/load"),
                pardal_result_number(result, "seconds/solve"), write_seconds, total,
                pardal_result_number(result, "ranks"), pardal_result_number(result, "threads"));
    print_bytes("memory", pardal_result_number(result, "peak_memory_bytes"),
                " at the peak of the largest rank");
    if (strcmp(text_of(result, "storage"), "disk") == 0)
        print_bytes("read", pardal_result_number(result, "bytes_read"),
                    " of A, which stayed on disk");
    print_field("result", "%s", call->output);
}

/* The objective and the dual value are long sums, so a gap this small may be all rounding. */
static const double gap_of_rounding = 1e-10;

static void explain_stall(Call *call, double gap) {
    if (given(call, "sigma")) {
        say(call, "warning",
            "the search for --sigma stopped at a gap of %.1e, as float64 cannot solve its lambda "
            "to --tol; the best result so far is written. Try a larger --sigma or --tol",
            gap);
        return;
    }
    say(call, "warning",
        "the gap stopped falling at %.1e, before it reached --tol; the best result so far is "
        "written, and that gap is true. %s%s",
        gap,
        gap < gap_of_rounding ? "Rounding in float64 allows no less here: use a larger --tol"
                              : "Try a larger lambda or --tol",
        gap < gap_of_rounding || given(call, "standardize")
            ? ""
            : ", or --standardize if the columns differ widely in scale");
}

/* Returns the exit code for a run that has not converged. */
static int explain_status(Call *call, const pardal_result *result) {
    const char *status = text_of(result, "status");
    bool resumes = given(call, "resume");
    if (strcmp(status, "target_failed") == 0) {
        say(call, "warning", "%.0f of %.0f targets failed; the result has the others, and says why",
            pardal_result_number(result, "targets_failed"),
            pardal_result_number(result, "num_targets"));
    } else if (strcmp(status, "stalled") == 0) {
        explain_stall(call, pardal_result_number(result, "gap"));
    } else if (strcmp(status, "iteration_limit") == 0) {
        say(call, "warning",
            "the iteration limit came before --tol; the best result so far is written. Raise "
            "--max-iterations and %s",
            resumes ? "run it again" : "add --resume");
    } else if (strcmp(status, "memory_limit") == 0) {
        say(call, "", "the best result so far is written. Give it more memory and %s",
            resumes ? "run it again" : "add --resume");
    } else {
        say(call, "",
            "stopped early; the best result so far is written. Run the same command %s to continue",
            resumes ? "again" : "with --resume");
        return EXIT_STOPPED;
    }
    return EXIT_NOT_REACHED;
}

static int finish(Saver *saver, const pardal_result *result) {
    Call *call = saver->call;
    double before = pd_world_clock();
    pardal_code code = save(saver, result, false);
    if (code) return rescue(call, result, code);
    if (access(saver->aside, F_OK) == 0) call->output = saver->aside;
    if (call->speaks) print_outcome(call, result, pd_world_clock() - before);
    fflush(stdout);
    return strcmp(text_of(result, "status"), "converged") == 0 ? EXIT_DONE
                                                               : explain_status(call, result);
}

static int run_fit(Call *call, Fit *fit) {
    call->output = output_name(call, call->operands[0], ".result.h5");
    static Saver saver;
    saver = begin_saving(call);
    warn_of_unused_options(call);
    pardal_code code =
        pardal_check_output(pd_world(), call->output, call->operands[0], call->options);
    int exit_code = code ? fail(call, code) : check_held_out_rows(call);
    if (!exit_code) exit_code = check_target_name(call);
    if (!exit_code) exit_code = check_lambda(call);
    if (exit_code) return exit_code;
    pardal_problem *problem = NULL;
    pardal_result *start = NULL, *result = NULL;
    pardal_options_set_monitor(call->options, monitor_and_save, &saver);
    code = read_start(call, &start);
    if (!code) code = pardal_problem_read(pd_world(), call->operands[0], call->options, &problem);
    if (!code) code = fit(problem, call->options, &result);
    exit_code = code ? fail(call, code) : finish(&saver, result);
    pardal_result_destroy(result);
    pardal_result_destroy(start);
    pardal_problem_destroy(problem);
    return exit_code;
}

int run_solve(Call *call) {
    return run_fit(call, pardal_solve);
}

int run_path(Call *call) {
    return run_fit(call, pardal_path);
}

int run_cv(Call *call) {
    return run_fit(call, pardal_cv);
}
