/* Seeded random models over all options, on awkward but ordinary data. Each must converge, and pass
 * `verify`, which shares no arithmetic with the solver.
 * PARDAL_RANDOM_MODELS="FIRST COUNT" runs other seeds, and lists each model as it goes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/mix.h"
#include "base/vector.h"
#include "problem/problem.h"
#include "unit.h"

typedef struct {
    uint64_t seed, draws;
    char story[512];
    int m, n, free_columns;
    int64_t first, count, group_size;
    bool logistic, poisson, cox, multinomial, multi_task;
    int outputs;
    double *a, *b; /* b has m values for each output, until they become classes */
    pardal_problem *problem;
    pardal_options *options;
} Case;

static double uniform(Case *c) {
    return ((double)(pd_mix(c->seed, c->draws++) >> 12) + 0.5) * 0x1p-52;
}

static int below(Case *c, int count) {
    return (int)(uniform(c) * count);
}

static double normal(Case *c) {
    double radius = sqrt(-2 * log(uniform(c)));
    return radius * cos(2 * acos(-1) * uniform(c));
}

static void tell(Case *c, const char *name, double value) {
    size_t used = strlen(c->story);
    snprintf(c->story + used, sizeof c->story - used, " %s=%g", name, value);
}

/* Whether this model has the feature. */
static bool has(Case *c, const char *name, double chance) {
    bool chosen = uniform(c) < chance;
    if (chosen) tell(c, name, 1);
    return chosen;
}

static void set_number(Case *c, const char *name, double value) {
    tell(c, name, value);
    assert_int_equal(pardal_options_set_number(c->options, name, value), 0);
}

static bool maybe_set(Case *c, const char *name, const char *value, double chance) {
    bool chosen = has(c, strcmp(value, "true") ? value : name, chance);
    if (chosen) assert_int_equal(pardal_options_set(c->options, name, value), 0);
    return chosen;
}

static void draw_columns(Case *c, bool whole_numbers, bool sparse) {
    int64_t m = c->m;
    double chain = has(c, "correlated", 0.4) ? 1 - pow(10, -3 * uniform(c)) : 0;
    bool heavy = has(c, "heavy", 0.25), scaled = !whole_numbers && has(c, "scaled", 0.3),
         shifted = !sparse && has(c, "shifted", 0.3), repeats = has(c, "repeats", 0.15);
    double *latent = pd_allocate_reals(&arena, m);
    for (int64_t j = 0; j < c->n; j++) {
        double *column = c->a + j * m, scale = scaled ? pow(10, 6 * uniform(c) - 3) : 1,
               shift = shifted ? 30 * uniform(c) : 0;
        for (int i = 0; i < m; i++) {
            latent[i] = chain * latent[i] + sqrt(1 - chain * chain * (j > 0)) * normal(c);
            column[i] = scale * (shift + (heavy ? latent[i] / fabs(normal(c)) : latent[i]));
            if (sparse && uniform(c) < 0.8) column[i] = 0;
        }
        if (repeats && j > 0 && uniform(c) < 0.2) pd_copy(m, column - m, column);
    }
    if (has(c, "outlier", 0.15)) c->a[below(c, c->m * c->n)] = pow(10, 2 + 4 * uniform(c));
    if (c->free_columns > 1 && has(c, "nearly_dependent", 0.4)) {
        double apart = pow(10, -3 - 13 * uniform(c));
        for (int i = 0; i < m; i++) c->a[m + i] = c->a[i] * (1 + apart * normal(c));
    }
    if (c->free_columns > 0 && has(c, "rare_indicator", 0.25))
        for (int i = 0; i < m; i++) c->a[i] = i == 2 || i == 4;
}

/* Turns b, as a linear predictor, into counts or rates of any size. */
static void draw_counts(Case *c) {
    double level = pow(10, 7 * uniform(c) - 1), reach = 0.3 + 4 * uniform(c),
           unit = has(c, "rates", 0.3) ? pow(10, 12 * uniform(c) - 9) : 1;
    tell(c, "level", level), tell(c, "reach", reach), tell(c, "unit", unit);
    for (int i = 0; i < c->m; i++) {
        double mean = level * exp(reach * tanh(c->b[i] / 3));
        c->b[i] = unit * fmax(i < 6, round(mean + sqrt(mean) * normal(c)));
    }
    if (has(c, "many_zeros", 0.3))
        for (int i = 6; i < c->m; i++) c->b[i] *= uniform(c) < 0.4;
    if (has(c, "huge_count", 0.1)) c->b[below(c, c->m)] = 1e6 * unit;
    /* A rare indicator then separates them. */
    if (has(c, "two_zeros", 0.5)) c->b[2] = c->b[4] = 0;
}

static void draw_predictor(Case *c, double *z) {
    int64_t m = c->m;
    double noise = pow(10, 2.5 * uniform(c) - 2), offset = has(c, "offset", 0.3) ? 1.5 : 0;
    for (int k = 0, causal = 1 + below(c, 8); k < causal; k++) {
        const double *column = c->a + below(c, c->n) * m;
        double mean = pd_sum_of(m, column) / (double)m, spread = 1e-30, effect = normal(c);
        for (int i = 0; i < m; i++) spread += fabs(column[i] - mean) / (double)m;
        for (int i = 0; i < m; i++) z[i] += effect * (column[i] - mean) / spread;
    }
    for (int i = 0; i < m; i++) z[i] += offset + noise * normal(c);
}

static void draw_target(Case *c) {
    int64_t m = c->m;
    for (int k = 0; k < c->outputs; k++) draw_predictor(c, c->b + k * m);
    double steps = c->cox && has(c, "ties", 0.5) ? pow(10, 2 * uniform(c)) : 1e6;
    for (int i = 0; i < m; i++) {
        int largest = 0;
        for (int k = 0; k < c->outputs; k++)
            if (c->b[k * m + i] > c->b[largest * m + i]) largest = k;
        /* Every fold then has every class. */
        if (c->logistic) c->b[i] = i < 6 ? i % 2 : c->b[i] > 0;
        if (c->multinomial) c->b[i] = i < 3 * c->outputs ? i / 3 : largest;
        if (c->cox)
            c->b[i] =
                i < 6 ? 1 + (i >= 3) : ceil(-steps * log(uniform(c)) * exp(-3 * tanh(c->b[i] / 3)));
    }
    if (c->poisson) draw_counts(c);
}

/* The first rows give every fold something to compare. */
static void set_survival(Case *c) {
    double *event = pd_allocate_reals(&arena, c->m), *start = pd_allocate_reals(&arena, c->m),
           *strata = pd_allocate_reals(&arena, c->m), share = uniform(c);
    for (int i = 0; i < c->m; i++) {
        event[i] = i < 3 || uniform(c) < share;
        start[i] = (i >= 6) * floor(uniform(c) * c->b[i]);
        strata[i] = (i >= 6) * below(c, 4);
    }
    bool enters_late = has(c, "late_entry", 0.3), is_stratified = has(c, "strata", 0.3);
    assert_int_equal(pardal_problem_set_survival(c->problem, event, enters_late ? start : NULL,
                                                 is_stratified ? strata : NULL),
                     0);
    maybe_set(c, "ties", "breslow", 0.3);
}

static bool is_joint(const Case *c) {
    return c->cox || c->outputs > 1;
}

static void set_vectors(Case *c) {
    int64_t *folds = pd_allocate_integers(&arena, c->m),
            *labels = pd_allocate_integers(&arena, c->n);
    double *s = pd_allocate_reals(&arena, c->m), *p = pd_allocate_reals(&arena, c->n);
    for (int i = 0; i < c->m; i++) {
        folds[i] = i % 3;
        s[i] = i >= 6 && uniform(c) < 0.1 ? 0 : exp(1.5 * normal(c));
    }
    assert_int_equal(pardal_problem_set_fold_ids(c->problem, folds), 0);
    if (has(c, "sample_weights", 0.3))
        assert_int_equal(pardal_problem_set_sample_weights(c->problem, s), 0);
    for (int j = 0; j < c->n; j++) {
        labels[j] = j / c->group_size;
        p[j] = j * c->group_size < c->free_columns ? 0 : exp(normal(c));
    }
    if (c->group_size > 1)
        assert_int_equal(pardal_problem_set_groups(c->problem, labels + c->first), 0);
    if (has(c, "penalty_weights", 0.2) || c->free_columns)
        assert_int_equal(
            pardal_problem_set_penalty_weights(c->problem, p + c->first / c->group_size), 0);
}

static void draw_problem(Case *c) {
    bool tall = has(c, "tall", 0.25);
    c->group_size = uniform(c) < 0.2 && (c->multi_task || !c->multinomial) ? 2 + below(c, 4) : 1;
    int groups = (tall ? 3 + below(c, 25) : 10 + below(c, 250)) / (int)c->group_size + 2;
    c->m = tall ? 100 + below(c, 500) : 20 + below(c, 80);
    c->n = groups * (int)c->group_size;
    c->free_columns = uniform(c) < 0.3 ? 1 + below(c, 4) : 0;
    c->first = pd_part_start(groups, world.rank, world.size) * c->group_size;
    c->count = pd_part_start(groups, world.rank + 1, world.size) * c->group_size - c->first;
    int index = uniform(c) < 0.5 ? 0 : below(c, FORM_COUNT);
    Form form = form_at(index);
    tell(c, "form", index), tell(c, "m", c->m), tell(c, "n", c->n);
    tell(c, "free", c->free_columns), tell(c, "group_size", (double)c->group_size);
    c->a = pd_allocate_reals(&arena, (int64_t)c->m * c->n);
    c->b = pd_allocate_reals(&arena, (int64_t)c->m * c->outputs);
    draw_columns(c, form.format.type >= PARDAL_INT8, form.format.sparse);
    stored_as(form, c->a, c->m, c->n);
    draw_target(c);
    PdArrays own = stored_as(form, c->a + c->first * c->m, c->m, c->count);
    assert_int_equal(
        form.format.sparse
            ? pardal_problem_create_sparse(pd_world(), c->m, c->count, form.format.type, own.values,
                                           form.index_type, own.rows, own.starts, c->b, &c->problem)
            : pardal_problem_create(pd_world(), c->m, c->count, form.format.type, own.values,
                                    own.stride, c->b, &c->problem),
        0);
    set_vectors(c);
    if (c->cox) set_survival(c);
    if (c->multi_task && !c->multinomial)
        assert_int_equal(pardal_problem_set_targets(c->problem, c->outputs, c->b, NULL), 0);
}

static void add_covariates(Case *c) {
    int64_t m = c->m, count = 1 + below(c, 4);
    double *values = pd_allocate_reals(&arena, count * m);
    for (int64_t j = 0; j < count; j++) {
        double scale = pow(10, 20 * uniform(c) - 10), shift = uniform(c) < 0.3 ? 1e3 : 0;
        for (int i = 0; i < m; i++)
            values[j * m + i] = scale * (shift + normal(c) + 0.3 * tanh(c->b[i]));
    }
    if (count > 1 && has(c, "repeated_covariate", 0.2)) pd_copy(m, values, values + m);
    if (has(c, "covariate_in_a", 0.1)) pd_copy(m, c->a + (c->n - 1) * m, values);
    assert_int_equal(pardal_problem_set_covariates(c->problem, count, values, NULL), 0);
    c->free_columns += (int)count;
}

static void add_study(Case *c, bool may_validate) {
    double *offset = pd_allocate_reals(&arena, c->m), *held_out = pd_allocate_reals(&arena, c->m),
           spread = 3 * uniform(c);
    for (int i = 0; i < c->m; i++) offset[i] = spread * (1 + normal(c)), held_out[i] = i % 10 < 2;
    if (has(c, "covariates", 0.3)) add_covariates(c);
    if (!c->multinomial && has(c, "row_offset", 0.2))
        assert_int_equal(pardal_problem_set_offset(c->problem, offset), 0);
    if (!may_validate || !has(c, "validation", 0.3)) return;
    assert_int_equal(pardal_problem_set_validation(c->problem, held_out), 0);
    if (c->logistic) maybe_set(c, "metric", "auc", 0.5);
    if (c->multinomial) maybe_set(c, "metric", "accuracy", 0.5);
}

/* Bounds of every size, from those that hold every coefficient to those that none can reach. */
static double draw_bound(Case *c) {
    double kind = uniform(c);
    return kind < 0.1 ? 0 : kind < 0.3 ? INFINITY : kind < 0.4 ? 1e30 : pow(10, 1 - 4 * uniform(c));
}

static void draw_penalty(Case *c) {
    bool may_bound = !is_joint(c) || !c->free_columns;
    if (may_bound) maybe_set(c, "nonnegative", "true", 0.15);
    if (uniform(c) < 0.35)
        set_number(c, "l1-ratio", uniform(c) < 0.3 ? 0 : pow(10, -1.5 * uniform(c)));
    if (c->group_size > 1 && !c->multi_task && uniform(c) < 0.5)
        set_number(c, "group-l1-ratio", fmin(1, 1.1 * uniform(c)));
    if (!may_bound) return;
    if (uniform(c) < 0.15)
        set_number(c, "lower", -draw_bound(c)), set_number(c, "upper", draw_bound(c));
    if (!has(c, "bounds", 0.1)) return;
    double *lower = pd_allocate_reals(&arena, c->n), *upper = pd_allocate_reals(&arena, c->n);
    for (int j = 0; j < c->n; j++) lower[j] = -draw_bound(c), upper[j] = draw_bound(c);
    assert_int_equal(pardal_problem_set_bounds(c->problem, lower + c->first, upper + c->first), 0);
}

static pardal_code fit(Case *c, pardal_result **result) {
    maybe_set(c, "intercept", "true", 0.7);
    maybe_set(c, "standardize", "true", 0.5);
    maybe_set(c, "screening", "on", 0.2);
    draw_penalty(c);
    if (c->group_size == 1 && !is_joint(c) && !maybe_set(c, "solver", "active-set", 0.25))
        maybe_set(c, "solver", "dual-newton", 0.33);
    double command = uniform(c), ratio = pow(10, -0.3 - 4 * uniform(c));
    if (command < 0.4) {
        set_number(c, "lambda-ratio", ratio);
        add_study(c, false);
        return pardal_solve(c->problem, c->options, result);
    }
    set_number(c, "lambda-min-ratio", ratio);
    set_number(c, "num-lambdas", 2 + below(c, 50));
    bool is_cv = has(c, "cv", 0.25);
    add_study(c, !is_cv);
    return (is_cv ? pardal_cv : pardal_path)(c->problem, c->options, result);
}

typedef enum { VERIFIED, SEPARATED, NOT_CONVERGED, NOT_VERIFIED, REFUSED, VERDICTS } Verdict;

static void draw_loss(Case *c) {
    c->poisson = c->seed % 8 == 3 && maybe_set(c, "loss", "poisson", 1);
    c->cox = c->seed % 8 == 5 && maybe_set(c, "loss", "cox", 1);
    c->multinomial = c->seed % 8 == 6 && maybe_set(c, "loss", "multinomial", 1);
    c->multi_task =
        c->seed % 8 >= 6 && maybe_set(c, "multi-task", "true", c->multinomial ? 0.5 : 1);
    c->outputs = c->multinomial || c->multi_task ? 2 + below(c, 5) : 1;
    tell(c, "outputs", c->outputs);
    c->logistic = !c->poisson && !is_joint(c) && maybe_set(c, "loss", "logistic", 0.6);
}

static Verdict try_model(uint64_t seed, bool lists) {
    Case c = {.seed = seed};
    assert_int_equal(pardal_options_create(&c.options), 0);
    draw_loss(&c);
    draw_problem(&c);
    tell(&c, "on_disk", seed % 3 == 0);
    if (seed % 3 == 0) pretend_on_disk(&c.problem->a, seed % 2, 1 + (int)(seed % 40));
    pardal_result *result = NULL, *report = NULL;
    Verdict verdict = VERIFIED;
    const char *why = "";
    if (fit(&c, &result)) {
        why = pardal_error_message();
        bool may_separate = (c.logistic || c.multinomial || c.cox) && c.free_columns;
        verdict = may_separate && (strstr(why, "separate") || strstr(why, "exactly in order"))
                      ? SEPARATED
                      : REFUSED;
    } else if (strcmp(why = pardal_result_text(result, "status"), "converged") != 0) {
        verdict = NOT_CONVERGED;
    } else if (pardal_verify(c.problem, result, NULL, &report)) {
        why = pardal_error_message();
        verdict = NOT_VERIFIED;
    } else if (strcmp(pardal_result_text(report, "status"), "verified") != 0) {
        why = pardal_result_text(report, "reason");
        verdict = NOT_VERIFIED;
    }
    if (result) tell(&c, "gap", pardal_result_number(result, "gap"));
    if (result) tell(&c, "steps", pardal_result_number(result, "newton_steps"));
    if (lists || verdict > SEPARATED)
        printf("%s model %llu:%s: %s\n", verdict > SEPARATED ? "FAILED" : "passed",
               (unsigned long long)seed, c.story, why);
    pardal_result_destroy(report);
    pardal_result_destroy(result);
    pardal_options_destroy(c.options);
    pardal_problem_destroy(c.problem);
    pd_arena_free(&arena);
    return verdict;
}

static void random_models_converge_and_verify(void **state) {
    (void)state;
    char *asked = getenv("PARDAL_RANDOM_MODELS");
    long first = 1000L * world.size, count = world.size == 1 ? 160 : 64 / world.size;
    if (asked) first = strtol(asked, &asked, 10), count = strtol(asked, NULL, 10);
    int verdicts[VERDICTS] = {0};
    for (long seed = first; seed < first + count; seed++)
        verdicts[try_model((uint64_t)seed, asked != NULL)]++;
    printf("%d verified, %d refused as separated, %d not converged, %d not verified, %d refused\n",
           verdicts[VERIFIED], verdicts[SEPARATED], verdicts[NOT_CONVERGED], verdicts[NOT_VERIFIED],
           verdicts[REFUSED]);
    assert_int_equal(verdicts[VERIFIED] + verdicts[SEPARATED], count);
    assert_true(verdicts[VERIFIED] >= 3 * verdicts[SEPARATED]);
}

int run_random_model_tests(void) {
    const struct CMUnitTest models[] = {cmocka_unit_test(random_models_converge_and_verify)};
    return cmocka_run_group_tests(models, NULL, NULL);
}
