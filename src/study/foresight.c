#include "study/foresight.h"

#include "base/vector.h"

/* The scores' forecast is multiplied by a trust, which each spoilt batch sets to what would have
 * been right. It grows after a batch that it cut short, and quickly until one has been spoilt. */
static const double first_trust = 1.25, least_trust = 0.8, quick_growth = 1.25, slow_growth = 1.04;
/* Fewer lambdas would not pay for their sweep. */
enum { FEWEST_IN_BATCH = 4 };

static bool has_forecast(const PdTrack *track) {
    return track->iterate.solver->by_rows && track->scores.forecast.reach > 0;
}

void pd_foresee_batch(PdTrack *track) {
    PdForecast *forecast = &track->scores.forecast;
    forecast->cuts_batch = false;
    if (!has_forecast(track)) return;
    if (forecast->trust == 0) forecast->trust = first_trust;
    double least = forecast->lambda * exp(-forecast->trust * forecast->reach);
    int count = 0;
    for (int64_t k = track->in_hand; k < track->count && count < track->batch_limit; k++) {
        if (track->points[k].status != PD_UNFINISHED) continue;
        if (count >= FEWEST_IN_BATCH && track->points[k].lambda < least) {
            forecast->cuts_batch = true;
            track->batch_limit = count;
        }
        count++;
    }
}

void pd_learn_from_batch(PdTrack *track, int count) {
    PdForecast *forecast = &track->scores.forecast;
    int passed = 0;
    while (passed < count && track->points[track->batch[passed]].status != PD_UNFINISHED) passed++;
    if (passed == count && forecast->cuts_batch) {
        forecast->trust *= forecast->has_failed ? slow_growth : quick_growth;
    } else if (passed > 0 && passed < count && track->violators > 0 && has_forecast(track)) {
        double reached = log(forecast->lambda / track->points[track->batch[passed - 1]].lambda);
        forecast->trust = pd_fmax(least_trust, reached / forecast->reach);
        forecast->has_failed = true;
    }
    forecast->cuts_batch = false, forecast->reach = 0;
    forecast->lambda = track->dual_candidates[count - 1].lambda;
}
