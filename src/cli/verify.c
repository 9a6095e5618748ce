#include <string.h>

#include "cli/cli.h"

/* Reads the problem as the fit did, but for what the command line says. A, b and the layout are
 * taken over only if the fit's user chose them: a copy of the data may be stored otherwise. */
static pardal_code repeat_data_options(Call *call, const pardal_result *fit) {
    static const struct {
        const char *option, *key;
        bool only_if_chosen;
    } repeated[] = {{"matrix", "source/matrix", true},
                    {"target", "source/target", true},
                    {"layout", "source/layout", true},
                    {"sample-weights", "source/sample-weights", false},
                    {"penalty-weights", "source/penalty-weights", false},
                    {"groups", "source/groups", false},
                    {"lower", "source/lower", false},
                    {"upper", "source/upper", false},
                    {"fold-ids", "source/fold-ids", false},
                    {"fold-groups", "source/fold-groups", false},
                    {"covariates", "source/covariates", false},
                    {"offset", "source/offset", false},
                    {"event", "source/event", false},
                    {"start", "source/start", false},
                    {"strata", "source/strata", false},
                    {"validation", "source/validation", false},
                    {"keep", "source/keep", false},
                    {"remove", "source/remove", false},
                    {"extract", "source/extract", false},
                    {"exclude", "source/exclude", false},
                    {"maf", "source/maf", false},
                    {"geno", "source/geno", false},
                    {"categorical", "source/categorical", false},
                    {"zero-is-a-value", "source/zero-is-a-value", false},
                    {"positive-class", "positive_class", false}};
    const char *targets =
        given(call, "targets") ? given(call, "targets") : text_of(fit, "source/targets");
    bool has_many = *targets && !given(call, "target");
    pardal_code code = has_many ? pardal_options_set(call->options, "targets", targets) : PARDAL_OK;
    if (!code && pardal_result_number(fit, "drop_missing") > 0)
        code = pardal_options_set(call->options, "drop-missing", "true");
    /* What a target's codes mean depends on the loss. */
    if (!code && *text_of(fit, "loss"))
        code = pardal_options_set(call->options, "loss", text_of(fit, "loss"));
    for (size_t k = 0; k < sizeof repeated / sizeof *repeated && !code; k++) {
        const char *option = repeated[k].option, *value = text_of(fit, repeated[k].key);
        bool wanted = !repeated[k].only_if_chosen || strstr(text_of(fit, "source/chosen"), option);
        if (strcmp(option, "target") == 0 && has_many) wanted = false;
        if (wanted && !given(call, option) && *value)
            code = pardal_options_set(call->options, option, value);
    }
    int worst = (int)code;
    worst = -pd_world_least(-worst);
    return (pardal_code)worst;
}

/* All targets were read alike, so any fit among them tells how. */
static const pardal_result *first_fit(const pardal_result *result) {
    const pardal_result *target = NULL;
    for (int64_t k = 0; (target = pardal_result_target(result, k)) != NULL; k++)
        if (*text_of(target, "command")) return target;
    return result;
}

static void print_verdict(const Call *call, const pardal_result *report) {
    if (call->json) {
        print_json(report, (Extra[]){{0}}, NULL);
        return;
    }
    if (has_targets(report)) print_target_table(report, call->verbose);
    print_field("status", "%s", text_of(report, "status"));
    if (has_targets(report)) {
        print_field("targets", "%.0f of %.0f verified, %.0f failed",
                    pardal_result_number(report, "targets_verified"),
                    pardal_result_number(report, "num_targets"),
                    pardal_result_number(report, "targets_failed"));
        return;
    }
    if (*text_of(report, "reason")) print_field("reason", "%s", text_of(report, "reason"));
    print_field("objective", "%.12g (recorded %.12g)", pardal_result_number(report, "objective"),
                pardal_result_number(report, "recorded_objective"));
    print_gap(pardal_result_number(report, "gap"), pardal_result_number(report, "tol"));
    print_samples(report);
    print_field("checked", "%s", text_of(report, "checked"));
    if (*text_of(report, "not_checked"))
        print_field("not checked", "%s", text_of(report, "not_checked"));
}

int run_verify(Call *call) {
    pardal_result *fit = NULL, *report = NULL;
    pardal_problem *problem = NULL;
    pardal_code code = pardal_result_read_as(pd_world(), call->operands[1],
                                             PARDAL_DUALS_SPREAD | PARDAL_W_SPREAD, &fit);
    /* A wrong name is told before the load. */
    const pardal_result *chosen = NULL;
    if (!code && has_targets(fit) && given(call, "target-name"))
        code = pardal_result_find_target(fit, given(call, "target-name"), &chosen);
    if (!code) code = repeat_data_options(call, first_fit(fit));
    if (!code) code = pardal_problem_read(pd_world(), call->operands[0], call->options, &problem);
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
