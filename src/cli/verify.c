#include <string.h>

#include "cli/cli.h"

/* Reads the problem as the fit did, but for what the command line says. A, b and the layout are
 * taken over only if the fit's user chose them: a copy of the data may be stored otherwise. */
static pardal_code repeat_data_options(Call *call, const pardal_result *fit) {
    static const char *const names[] = {"matrix",         "target",          "layout",
                                        "sample-weights", "penalty-weights", "groups"};
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < 6 && !code; k++) {
        char key[64];
        snprintf(key, sizeof key, "source/%s", names[k]);
        bool chosen = strstr(text_of(fit, "source/chosen"), names[k]) || k >= 3;
        if (chosen && !given(call, names[k]) && *text_of(fit, key))
            code = pardal_options_set(call->options, names[k], text_of(fit, key));
    }
    int worst = (int)code;
    MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    return (pardal_code)worst;
}

static void print_verdict(const Call *call, const pardal_result *report) {
    if (call->json) {
        print_json(report, (Extra[]){{0}}, NULL);
        return;
    }
    print_field("status", "%s%s%s", text_of(report, "status"),
                *text_of(report, "reason") ? ": " : "", text_of(report, "reason"));
    print_field("objective", "%.12g (recorded %.12g)", pardal_result_number(report, "objective"),
                pardal_result_number(report, "recorded_objective"));
    print_gap(pardal_result_number(report, "gap"), pardal_result_number(report, "tol"));
}

int run_verify(Call *call) {
    pardal_result *fit = NULL, *report = NULL;
    pardal_problem *problem = NULL;
    pardal_code code = pardal_result_read(MPI_COMM_WORLD, call->operands[1], &fit);
    if (!code) code = repeat_data_options(call, fit);
    if (!code)
        code = pardal_problem_read(MPI_COMM_WORLD, call->operands[0], call->options, &problem);
    if (!code) code = pardal_verify(problem, fit, call->options, &report);
    if (!code && call->speaks) print_verdict(call, report);
    int exit_code = code                                                 ? fail(call, code)
                    : strcmp(text_of(report, "status"), "verified") == 0 ? EXIT_DONE
                                                                         : EXIT_NOT_REACHED;
    pardal_result_destroy(report);
    pardal_problem_destroy(problem);
    pardal_result_destroy(fit);
    return exit_code;
}
