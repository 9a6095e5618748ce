/* Which columns are candidates, and when their Gram matrix gets a new curvature. */
#include "base/selection.h"
#include "base/vector.h"
#include "linalg/cost.h"
#include "solvers/active_set/run.h"
#include "solvers/active_set/solver.h"

/* A column joins if it is expected within this share of its threshold. Those under the second share
 * leave, once they are more than the third share of all. */
static const double joining_ratio = 0.995, staying_ratio = 0.85, idle_share = 0.2;
/* At once, the candidates may grow by this share of the support. */
static const double growth_share = 0.3;
/* Columns within the first share of their threshold may join early, up to the second share of the
 * support. */
static const double early_ratio = 0.93, early_share = 0.05;

static double ratio_of(const PdIterate *it, int64_t j, double c) {
    const PdBlocks *blocks = &it->set->part.blocks;
    if (j >= blocks->count || blocks->l1[j] == 0 || it->w[j] != 0) return INFINITY;
    return pd_reach(blocks, j, c) > 0 ? fabs(c) / (it->task.lambda * blocks->l1[j]) : 0;
}

/* A tall set's whole Gram matrix is cheap. But every rank handles each entry, which is most of the
 * cost once it has few rows, and only a set that never changes repays that. Nor is memory planned
 * for the whole matrix of any other. */
static bool keeps_all(const PdIterate *it) {
    enum { ROWS_PER_COLUMN = 4 };
    int64_t columns = it->set->total_columns;
    int ranks = it->fit->comm->size;
    return it->set->is_tall &&
           (columns == it->active_set->scratch->columns_of_a ||
            (ROWS_PER_COLUMN * columns <= it->fit->space.m / ranks &&
             pd_active_set_bytes((double)columns, ranks, it->active_set->candidates.fits) <=
                 it->newton->memory));
}

/* Drops the columns that the set has lost; and those far from entering, once they are many. */
static void drop_columns(const PdIterate *it, bool drops_any) {
    PdCandidates *candidates = &it->active_set->candidates;
    for (int p = 0; p < candidates->count; p++) {
        int64_t j = candidates->column[p];
        candidates->values[p] =
            j >= 0 && (keeps_all(it) || ratio_of(it, j, it->At_alpha[j]) > staying_ratio);
    }
    if (!drops_any &&
        pd_sum_of(candidates->count, candidates->values) > (1 - idle_share) * candidates->count)
        return;
    pd_candidates_keep(candidates);
    pd_renumber_factor(it->active_set);
}

/* A batch of the Gram matrix's rows reads all candidates, however few it has. So along a path a
 * small one is filled up with those that are likely to come next. */
static int64_t with_early_ones(const PdIterate *it, int64_t count) {
    if (count == 0 || !it->solver->keeps_gram || !it->task.on_path) return count;
    return pd_max(count, pd_min(PD_FEWEST_JOINING, (int64_t)(early_share * (double)it->nonzeros)));
}

/* Returns how many it has listed. */
static int64_t list_joining(const PdActiveRun *run) {
    const PdIterate *it = run->it;
    const bool *is_candidate = it->active_set->candidates.is_candidate;
    int64_t columns = it->set->part.columns.count, count = 0, near = 0;
    bool takes_all = keeps_all(it) && pd_is_quadratic(it);
    double *ratio = it->block_work;
    for (int64_t j = 0; j < columns; j++) {
        double r = is_candidate[j] ? 0 : takes_all ? INFINITY : ratio_of(it, j, run->expected[j]);
        if (isinf(r)) run->listed[count++] = j;
        ratio[j] = isfinite(r) && r > early_ratio ? r : 0;
        near += ratio[j] > joining_ratio;
    }
    int64_t most = (int64_t)(growth_share * (double)it->nonzeros) + PD_FEWEST_JOINING,
            wanted = pd_min(most, with_early_ones(it, near));
    PdCut cut = wanted != near ? pd_find_cut(pd_alone(), ratio, columns, wanted)
                               : (PdCut){joining_ratio, joining_ratio, 0};
    for (int64_t j = 0; j < columns && near > 0; j++)
        if (pd_passes_cut(&cut, ratio[j])) run->listed[count++] = j;
    return count;
}

static double renewal_cost(const PdIterate *it) {
    double count = it->active_set->candidates.count;
    return (pd_flop_cost(count * (count + 100) * it->set->mean_cost) + pd_factor_cost(count)) /
               it->fit->comm->size +
           pd_allreduce_cost(it->fit->comm->size, count * count);
}

void pd_regret_iteration(const PdIterate *it) {
    double support = (double)it->nonzeros;
    it->active_set->regret +=
        pd_stream_cost(2 * ((double)it->set->total_columns + support) * it->set->mean_cost +
                       4 * support * support) /
            it->fit->comm->size +
        30.0 * it->fit->space.m / it->fit->comm->size +
        10 * pd_allreduce_cost(it->fit->comm->size, support);
}

static pardal_code renew_gram_matrix(PdActiveRun *run) {
    const PdIterate *it = run->it;
    PdActiveSet *self = it->active_set;
    PdCandidates *candidates = &self->candidates;
    double *scale = candidates->row_scale;
    it->fit->model->loss->curvature(&it->fit->rows, it->residual, scale);
    for (int64_t i = 0; i < pd_length(&it->fit->space); i++) scale[i] = sqrt(scale[i]);
    if (!pd_is_quadratic(it)) pd_round_row_scale(it->set->part.columns.engine, scale);
    pd_forget_factor(self);
    self->sigma = 1;
    self->regret = 0;
    run->curvature_is_fresh = true;
    run->needs_new_curvature = false;
    PdGramMatrix gram = pd_gram_of(candidates, it->fit, it->set);
    PdGramRows *scratch = &self->scratch->products;
    pardal_code code =
        candidates->lacks_gram ? PARDAL_OK
        : self->cache && keeps_all(it) && pd_is_quadratic(it)
            ? pd_gram_through_cache(self->cache, candidates, scratch, &gram, it->stop)
            : pd_gram_whole(scratch, &gram, it->stop);
    candidates->known = code || it->stop->agreed ? 0 : candidates->count;
    return code;
}

/* The fits of a batch solve side by side. One that can get no team of its own takes all ranks. */
static PdTeam find_team(const PdIterate *it) {
    const PdCandidates *candidates = &it->active_set->candidates;
    PdActiveScratch *scratch = it->active_set->scratch;
    PdComm *comm = it->fit->comm;
    int fits = candidates->fits;
    for (int k = 0; k < PD_MOST_CUTS && fits > 1; k++) {
        if (scratch->cuts[k].count == 0 && pd_split_into_teams(comm, fits, &scratch->cuts[k].own))
            scratch->cuts[k].count = fits;
        if (scratch->cuts[k].count == fits)
            return pd_team_at(comm, fits, candidates->host % fits, &scratch->cuts[k].own);
    }
    return pd_team_at(comm, 1, 0, comm);
}

/* Hosts make room side by side, and all hear of a failure in the phase's one message. */
static void agree_later(PdActiveRun *run, pardal_code code) {
    run->code = code, run->failed = code != PARDAL_OK;
    pd_sum_later(&run->it->fit->space, &run->failed, 1);
}

pardal_code pd_heed_failure(PdActiveRun *run) {
    return run->failed > 0 ? pd_agree(run->it->fit->comm, run->code) : PARDAL_OK;
}

/* With less room to grow where memory is short. Under `count` if even those do not fit. */
static int64_t affordable_capacity(const PdIterate *it, int64_t count) {
    const PdCandidates *candidates = &it->active_set->candidates;
    int64_t capacity = pd_candidates_capacity(count);
    while (!candidates->lacks_gram && capacity >= count &&
           pd_candidates_bytes((double)count, (double)capacity, it->fit->comm->size,
                               candidates->fits) > pd_back_end_excess * it->newton->memory)
        capacity -= PD_CAPACITY_STEP;
    return capacity;
}

/* False if the Gram matrix would outgrow its memory. */
static bool make_room(PdActiveRun *run, int64_t count) {
    const PdIterate *it = run->it;
    PdCandidates *candidates = &it->active_set->candidates;
    if (count <= candidates->capacity) return true;
    int64_t capacity = affordable_capacity(it, count);
    if (capacity < count) return false;
    if (pd_is_on_host(candidates) &&
        pd_spreads_candidates(capacity, it->fit->comm->size, candidates->fits))
        candidates->team = find_team(it);
    pardal_code code = pd_candidates_grow(candidates, it->fit->comm, capacity);
    agree_later(run, code ? code : pd_reserve_model(it->active_set, it->set->part.columns.engine));
    return true;
}

/* Columns that are alike can make the candidates far more than the support foretold. The iteration
 * is then spent, and the next goes on without the matrix. */
static void give_up_gram_matrix(PdActiveRun *run) {
    PdActiveSet *self = run->it->active_set;
    pd_active_set_free(self);
    self->candidates.lacks_gram = self->has_outgrown_gram = true;
    run->it->solver = &pd_gram_free_active_set;
    run->stage = PD_ASSESSED;
}

pardal_code pd_follow_set(PdActiveRun *run) {
    const PdIterate *it = run->it;
    PdCandidates *candidates = &it->active_set->candidates;
    run->failed = 0;
    run->set_is_new = run->stage == PD_STARTING && !it->stop->agreed &&
                      candidates->set_version != it->set->version;
    if (run->set_is_new) agree_later(run, pd_candidates_follow(candidates, it->fit, it->set));
    return PARDAL_OK;
}

pardal_code pd_choose_candidates(PdActiveRun *run) {
    PdIterate *it = run->it;
    PdCandidates *candidates = &it->active_set->candidates;
    if (run->stage != PD_STARTING || it->stop->agreed) return PARDAL_OK;
    bool set_is_new = run->set_is_new;
    run->curvature_is_fresh = pd_is_quadratic(it);
    if (run->needs_new_curvature || candidates->lacks_gram ||
        candidates->known < candidates->count ||
        (!pd_is_quadratic(it) && it->active_set->regret > renewal_cost(it)))
        candidates->known = 0;
    if (set_is_new || candidates->known == 0 || it->outcome.iterations == 0)
        drop_columns(it, set_is_new || candidates->known == 0);
    run->joining = list_joining(run);
    /* When most columns are new, the whole matrix is quicker to compute than their rows. */
    if (run->joining > candidates->count) candidates->known = 0;
    run->stage = PD_LISTED;
    if (!make_room(run, candidates->count + run->joining)) give_up_gram_matrix(run);
    return PARDAL_OK;
}

pardal_code pd_add_candidates(PdActiveRun *run) {
    const PdIterate *it = run->it;
    PdCandidates *candidates = &it->active_set->candidates;
    if (run->stage != PD_LISTED || it->stop->agreed) return PARDAL_OK;
    pd_candidates_add(candidates, it->fit->comm, it->set, run->listed, run->joining);
    run->stage = candidates->count > 0 ? PD_CHOSEN : PD_STUCK;
    return candidates->known > 0 || candidates->count == 0 ? PARDAL_OK : renew_gram_matrix(run);
}
