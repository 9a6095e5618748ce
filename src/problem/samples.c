#include "problem/samples.h"

#include <string.h>

#include "base/error.h"
#include "base/monitor.h"
#include "problem/joint_targets.h"
#include "problem/survival.h"

static const char *const role_names[PD_ROLE_COUNT] = {
    [PD_TARGET] = "target",    [PD_WEIGHT] = "weight",    [PD_FOLD] = "fold",
    [PD_OFFSET] = "offset",    [PD_VALIDATION] = "split", [PD_COVARIATE] = "covariate",
    [PD_EVENT] = "event code", [PD_START] = "start",      [PD_STRATUM] = "stratum"};

PdSampleRules pd_sample_rules(const PdProblem *problem, const PdOptions *options,
                              const PdRecord *fit) {
    PdSampleRules rules = problem->samples.rules;
    rules.drop_missing |= options->drop_missing || pd_get_number(fit, "drop_missing") > 0;
    if (options->impute) rules.impute = options->impute;
    if (!rules.impute) rules.impute = pd_get_text(fit, "impute");
    if (options->positive_class) rules.positive_class = options->positive_class;
    return rules;
}

typedef struct {
    int64_t count;
    int first;
} Gaps;

/* Gives weight 0 to samples that miss a value, and returns how many had not had it. */
static int64_t leave_out(const PdProblem *problem, double *weights, Gaps gaps[PD_ROLE_COUNT]) {
    const double *const *given = problem->samples.given;
    int64_t dropped = 0;
    for (int i = 0; i < problem->a.m; i++) {
        weights[i] = given[PD_WEIGHT] ? given[PD_WEIGHT][i] : 1;
        if (weights[i] == 0) continue;
        for (int role = 0; role < PD_ROLE_COUNT; role++) {
            if (!given[role] || !isnan(given[role][i])) continue;
            if (gaps[role].count++ == 0) gaps[role].first = i;
            weights[i] = 0;
        }
        dropped += weights[i] == 0;
    }
    return dropped;
}

static const char *remark_on(PdArena *arena, const PdProblem *problem, int role) {
    const char *remark = problem->samples.remarks[role];
    return remark ? pd_sprintf(arena, ": %s", remark) : "";
}

static pardal_code refuse_gaps(PdArena *arena, const PdProblem *problem, int role, Gaps gaps) {
    static const char *const subjects[PD_ROLE_COUNT] = {[PD_TARGET] = "b has",
                                                        [PD_FOLD] = "the fold ids have",
                                                        [PD_OFFSET] = "the offset has",
                                                        [PD_VALIDATION] = "--validation has",
                                                        [PD_COVARIATE] = "the covariates have",
                                                        [PD_EVENT] = "--event has",
                                                        [PD_START] = "--start has",
                                                        [PD_STRATUM] = "--strata has"};
    const char *const *ids = problem->samples.ids;
    const char *what =
        role == PD_WEIGHT
            ? pd_sprintf(arena, "sample weight %d is nan, or missing", gaps.first)
            : pd_sprintf(arena, "%s NaN or a missing value at row %d", subjects[role], gaps.first);
    return pd_fail(
        PARDAL_ERROR_INPUT, "%s (counting from 0%s)%s%s; fill %s", what,
        ids ? pd_sprintf(arena, "; sample '%.80s'", ids[gaps.first]) : "",
        gaps.count > 1 ? pd_sprintf(arena, " and in %lld more", (long long)gaps.count - 1) : "",
        remark_on(arena, problem, role),
        gaps.count > 1 ? "them in, or give --drop-missing to leave those samples out"
                       : "it in, or give --drop-missing to leave the sample out");
}

/* Such as "3 have no target, 1 has no weight". */
static const char *list_gaps(PdArena *arena, const PdProblem *problem,
                             const Gaps gaps[PD_ROLE_COUNT]) {
    const char *list = "";
    for (int role = 0; role < PD_ROLE_COUNT; role++) {
        if (!gaps[role].count) continue;
        const char *remark = remark_on(arena, problem, role);
        list = pd_sprintf(arena, "%s%s%lld %s no %s%s", list, *list ? "; " : "",
                          (long long)gaps[role].count, gaps[role].count > 1 ? "have" : "has",
                          role_names[role], strstr(list, remark) ? "" : remark);
    }
    return list;
}

static int first_in_use(const double *weights, int m) {
    for (int i = 0; i < m; i++)
        if (weights[i] > 0) return i;
    return -1;
}

static pardal_code choose_samples(const PdSettling *settling, bool drop_missing) {
    const PdProblem *problem = settling->problem;
    int m = problem->a.m;
    Gaps gaps[PD_ROLE_COUNT] = {{0}};
    int64_t dropped = leave_out(problem, problem->samples.weights, gaps);
    for (int role = 0; role < PD_ROLE_COUNT && !drop_missing; role++)
        if (gaps[role].count) return refuse_gaps(settling->arena, problem, role, gaps[role]);
    const char *why = list_gaps(settling->arena, problem, gaps);
    if (!settling->fit && first_in_use(problem->samples.weights, m) < 0)
        return pd_fail(PARDAL_ERROR_INPUT, "no sample is left, as %s; check the data and their IDs",
                       why);
    if (dropped && problem->samples.given[PD_TARGET])
        pd_warn(settling->options, &problem->comm,
                problem->support_only ? "leaving %lld of %d samples out of the error, as %s"
                                      : "leaving out %lld of %d samples, as %s",
                (long long)dropped, m, why);
    pd_put_integer(problem->samples.facts, "samples_dropped", dropped);
    if (drop_missing) pd_put_integer(problem->samples.facts, "drop_missing", 1);
    return PARDAL_OK;
}

static pardal_code check_split(const PdProblem *problem, const PdOptions *options) {
    int counts[PD_TEST_ROW + 1] = {0};
    for (int i = 0; i < problem->a.m; i++)
        if (problem->samples.weights[i] > 0) counts[(int)pd_validation(problem)[i]]++;
    if (counts[0] == 0 || counts[1] == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--validation holds out %s of the %d samples in use; mark some with 1, and "
                       "those to train on with 0",
                       counts[0] ? "none" : "all", counts[0] + counts[1]);
    if (counts[1] > counts[0])
        pd_warn(
            options, &problem->comm,
            "--validation holds out %d samples, and leaves only %d to train on; 1 means held out",
            counts[1], counts[0]);
    return PARDAL_OK;
}

static PdTargetForm form_of_target(const PdOptions *options, const PdRecord *fit) {
    if (!pd_get(fit, "command")) return options->loss_target;
    return pd_get(fit, "ties")                                    ? PD_TIMES
           : pd_get(fit, "num_outputs") && pd_get(fit, "classes") ? PD_CLASSES
                                                                  : PD_NUMBERS;
}

/* New rows may lack their events, and then only have no error. */
static bool has_target(const PdProblem *problem, PdTargetForm form, const PdRecord *fit) {
    const PdSamples *samples = &problem->samples;
    if (form == PD_NUMBERS && pd_get(fit, "num_outputs")) return samples->joint_targets > 0;
    return samples->given[PD_TARGET] && (form != PD_TIMES || samples->given[PD_EVENT]);
}

static pardal_code settle_target(const PdSettling *settling, PdTargetForm form, int used) {
    const PdSamples *samples = &settling->problem->samples;
    int m = settling->problem->a.m;
    if (samples->joint_targets) return pd_settle_joint_targets(settling);
    memcpy(samples->b, samples->given[PD_TARGET], (size_t)m * sizeof *samples->b);
    pardal_code code = (form == PD_TIMES     ? pd_settle_survival
                        : form == PD_CLASSES ? pd_number_classes
                                             : pd_encode_classes)(settling);
    /* Weight 0 does not cancel NaN; a value that is in use suits every loss. */
    for (int i = 0; i < m; i++)
        if (isnan(samples->b[i])) samples->b[i] = samples->b[used];
    return code;
}

static pardal_code settle_on_rank_0(PdProblem *problem, const PdOptions *options,
                                    const PdRecord *fit) {
    PdArena arena = {0};
    PdSamples *samples = &problem->samples;
    PdSampleRules rules = pd_sample_rules(problem, options, fit);
    PdSettling settling = {&arena, problem, options, fit, rules.positive_class};
    PdTargetForm form = form_of_target(options, fit);
    pardal_code code = samples->joint_targets && !fit ? pd_check_joint_gaps(&settling) : PARDAL_OK;
    if (!code) code = choose_samples(&settling, rules.drop_missing);
    if (!code && pd_validation(problem) && !fit) code = check_split(problem, options);
    int used = first_in_use(samples->weights, problem->a.m);
    if (!code && has_target(problem, form, fit) && used >= 0)
        code = settle_target(&settling, form, used);
    if (!code) code = arena.code;
    pd_arena_free(&arena);
    return code;
}

/* With weight 0, test rows reach neither the fit nor the means that fill its gaps. */
static pardal_code set_test_rows_aside(PdProblem *problem) {
    PdSamples *samples = &problem->samples;
    const double *split = pd_validation(problem);
    pd_free(&problem->arena, samples->test_weights);
    samples->test_weights = NULL;
    for (int i = 0; split && i < problem->a.m; i++) {
        if (split[i] != PD_TEST_ROW) continue;
        if (!samples->test_weights)
            samples->test_weights = pd_allocate_reals(&problem->arena, problem->a.m);
        if (!samples->test_weights) break;
        samples->test_weights[i] = samples->weights[i], samples->weights[i] = 0;
        problem->sample_weights = samples->weights;
    }
    return split ? pd_agree(&problem->comm, problem->arena.code) : PARDAL_OK;
}

pardal_code pd_settle_samples(PdProblem *problem, const PdOptions *options, const PdRecord *fit) {
    if (problem->is_real_form) return PARDAL_OK; /* it was made from settled ones */
    PdSamples *samples = &problem->samples;
    PdComm *comm = &problem->comm;
    int m = problem->a.m;
    PdTargetForm form = form_of_target(options, fit);
    int64_t values = (int64_t)m * (samples->joint_targets ? samples->joint_targets : 1);
    if (!samples->b) samples->b = pd_allocate_reals(&problem->arena, values);
    if (!samples->weights) samples->weights = pd_allocate_reals(&problem->arena, m);
    const double *offset = samples->given[PD_OFFSET];
    if (offset && !samples->offset) samples->offset = pd_allocate_reals(&problem->arena, m);
    for (int i = 0; offset && samples->offset && i < m; i++)
        samples->offset[i] = isnan(offset[i]) ? 0 : offset[i];
    pd_record_destroy(samples->facts);
    pardal_code code = pd_record_create(&samples->facts);
    if (!samples->b || !samples->weights || (offset && !samples->offset))
        code = PARDAL_ERROR_MEMORY;
    if (!code && form == PD_TIMES) code = pd_survival_allocate(problem);
    if (!code && comm->rank == 0) code = settle_on_rank_0(problem, options, fit);
    code = pd_agree(comm, code);
    if (!code) code = pd_record_share(comm, samples->facts);
    if (code) return code;
    if (form == PD_TIMES) pd_share_survival(problem);
    pd_broadcast(comm, samples->b, (size_t)values * sizeof *samples->b);
    pd_broadcast(comm, samples->weights, (size_t)m * sizeof *samples->weights);
    bool weighted =
        samples->given[PD_WEIGHT] || pd_get_number(samples->facts, "samples_dropped") > 0;
    problem->sample_weights = weighted ? samples->weights : NULL;
    problem->b = has_target(problem, form, fit) && first_in_use(samples->weights, m) >= 0
                     ? samples->b
                     : NULL;
    return set_test_rows_aside(problem);
}
