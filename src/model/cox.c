/* Minus the log partial likelihood, less its floor. Let a row's risk be s exp(z + o). At a time
 * with d tied events of weight S, let D be their risk, and R that of the others at risk. Then
 *     f = -sum of s (z + o) over the events + sum over times of S/d sum of log(R + c D),
 * for c = 1/d, 2/d, ..., 1. That is Efron's method, and Breslow's takes d = 1. */
#include "base/error.h"
#include "base/vector.h"
#include "model/risk_sets.h"

/* Under this, the risks have lost their digits. */
static const double least_risk = 1e-290;
/* Logarithms are taken of products, up to this size. */
static const double largest_product = 1e250;

static pardal_code examine(const PdRows *raw, bool intercept, PdEncoding *encoding) {
    (void)intercept, (void)encoding;
    if (raw->risk_sets->times == 0)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "no sample in use has an event; check --event, in which 1 is an event and 0 "
                       "censoring, and the sample weights");
    if (pd_has_comparisons(raw->risk_sets, raw->m)) return PARDAL_OK;
    return pd_fail(PARDAL_ERROR_INPUT,
                   "no event has a sample at risk beside it that outlives it, so there is nothing "
                   "to compare; check the times, --start and --strata");
}

static double size(const PdRows *rows) {
    return pd_sum_of(rows->risk_sets->times, rows->risk_sets->weight);
}

/* Sets each row's risk, and their sums for each time. Returns these rows' terms of the loss. */
static double find_risks(const PdRows *rows, const double *z) {
    const PdRiskSets *sets = rows->risk_sets;
    double *risk = sets->risk + rows->first, of_events = 0;
    for (int i = 0, row = rows->first; i < rows->m; i++, row++) {
        bool is_at_risk = sets->is_event[row] || sets->first[row] < sets->end[row];
        risk[i] = is_at_risk ? rows->s[i] * exp(z[i] + sets->base[row]) : 0;
        if (sets->is_event[row]) of_events -= rows->s[i] * (z[i] + sets->base[row]);
    }
    pd_sum_by_time(rows, risk, sets->sums);
    pd_sum(rows->parts, sets->sums, (int64_t)PD_TIME_SUMS * sets->times);
    return of_events;
}

static double loss_at_time(const PdRiskSets *sets, int t) {
    double others = sets->sums[t], own = sets->sums[sets->times + t], all = others + own,
           d = sets->tied[t], logs = 0, product = 1, per_all = 1 / all;
    if (!(all > least_risk)) return INFINITY;
    for (int k = 1; k < sets->tied[t]; k++) {
        product *= (others * (d / k) + own) * per_all;
        if (product > largest_product) logs += log(product), product = 1;
    }
    if (product != 1) logs += log(product);
    return sets->weight[t] * (log(all / sets->weight[t]) + logs / d);
}

/* The jump of the cumulative hazard at each time, for the others at risk and for its events. */
static void find_hazards(const PdRiskSets *sets) {
    for (int t = 0; t < sets->times; t++) {
        double others = sets->sums[t], step = sets->sums[sets->times + t] / sets->tied[t], sum = 0,
               of_events = 0, share = sets->weight[t] / sets->tied[t];
#pragma omp simd reduction(+ : sum, of_events)
        for (int k = 1; k <= sets->tied[t]; k++) {
            double inverse = 1 / (others + k * step);
            sum += inverse, of_events += k * inverse;
        }
        sets->terms[t] = share * sum;
        sets->terms[sets->times + t] = share * of_events / sets->tied[t];
    }
}

static double residual(const PdRows *rows, const double *z, double *alpha) {
    const PdRiskSets *sets = rows->risk_sets;
    const PdComm *parts = rows->parts;
    double loss = find_risks(rows, z);
    for (int64_t t = pd_part_start(sets->times, parts->rank, parts->size),
                 end = pd_part_start(sets->times, parts->rank + 1, parts->size);
         t < end; t++)
        loss += loss_at_time(sets, (int)t);
    find_hazards(sets);
    pd_sum_by_row(rows, sets->terms, alpha);
    for (int i = 0, row = rows->first; i < rows->m; i++, row++)
        alpha[i] = rows->s[i] * sets->is_event[row] - sets->risk[row] * alpha[i];
    return isfinite(loss) ? loss : INFINITY;
}

/* Each row's expected events, which is more than the Hessian's own diagonal. */
static void curvature(const PdRows *rows, const double *alpha, double *out) {
    for (int i = 0, row = rows->first; i < rows->m; i++, row++)
        out[i] = pd_fmax(rows->s[i] * rows->risk_sets->is_event[row] - alpha[i], 0);
}

/* For each time: 1 / (R + D), and the sums of S/d c^p (R + D) / (R + c D)^2 for p = 0, 1 and 2. */
static void linearise(const PdRows *rows, const double *z) {
    const PdRiskSets *sets = rows->risk_sets;
    find_risks(rows, z);
    for (int t = 0; t < sets->times; t++) {
        double others = sets->sums[t], own = sets->sums[sets->times + t], d = sets->tied[t],
               *moments = sets->moments + (int64_t)t * PD_TIME_MOMENTS;
        pd_zero(PD_TIME_MOMENTS, moments);
        moments[0] = 1 / (others + own);
        for (int k = 1; k <= sets->tied[t]; k++) {
            double c = k / d, inverse = 1 / (others + c * own),
                   term = sets->weight[t] / d * ((others + own) * inverse) * inverse;
            moments[1] += term, moments[2] += c * term, moments[3] += c * c * term;
        }
    }
}

static void hessian(const PdRows *rows, const double *alpha, const double *v, double *out) {
    const PdRiskSets *sets = rows->risk_sets;
    const double *risk = sets->risk + rows->first;
    int64_t times = sets->times;
    for (int i = 0; i < rows->m; i++) out[i] = risk[i] * v[i];
    pd_sum_by_time(rows, out, sets->sums);
    pd_sum(rows->parts, sets->sums, PD_TIME_SUMS * times);
    for (int64_t t = 0; t < times; t++) {
        const double *moments = sets->moments + t * PD_TIME_MOMENTS;
        double others = sets->sums[t] * moments[0], own = sets->sums[times + t] * moments[0];
        sets->terms[t] = moments[1] * others + moments[2] * own;
        sets->terms[times + t] = moments[2] * others + moments[3] * own;
    }
    pd_sum_by_row(rows, sets->terms, out);
    for (int i = 0, row = rows->first; i < rows->m; i++, row++)
        out[i] = (rows->s[i] * sets->is_event[row] - alpha[i]) * v[i] - risk[i] * out[i];
}

void pd_baseline_hazard(const PdRows *rows, const double *z, double centre, double *hazard) {
    const PdRiskSets *sets = rows->risk_sets;
    find_risks(rows, z);
    if (!hazard) return;
    find_hazards(sets);
    for (int t = 0; t < sets->times; t++) {
        bool goes_on = t > 0 && pd_stratum_of(rows->survival, sets->row[t]) ==
                                    pd_stratum_of(rows->survival, sets->row[t - 1]);
        hazard[t] = (goes_on ? hazard[t - 1] : 0) + sets->terms[t] * exp(centre - sets->shift[t]);
    }
}

const PdLoss pd_cox_loss = {
    .name = "cox",
    .target = PD_TIMES,
    .examine = examine,
    .size = size,
    .residual = residual,
    .curvature = curvature,
    .linearise = linearise,
    .hessian = hessian,
    .separated_from = "the events that they are at risk for",
    .complete_separation = "put the events exactly in order",
    .error_name = "mean_deviance",
};
