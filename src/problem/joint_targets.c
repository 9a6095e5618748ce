#include "problem/joint_targets.h"

#include "base/error.h"
#include "base/vector.h"

static bool is_wanted(const PdSamples *samples, int i) {
    for (int role = PD_WEIGHT; role < PD_ROLE_COUNT; role++)
        if (samples->given[role] && isnan(samples->given[role][i])) return false;
    return !samples->given[PD_WEIGHT] || samples->given[PD_WEIGHT][i] > 0;
}

pardal_code pd_check_joint_gaps(const PdSettling *settling) {
    const PdSamples *samples = &settling->problem->samples;
    for (int i = 0; i < settling->problem->a.m; i++) {
        if (!isnan(samples->given[PD_TARGET][i]) || !is_wanted(samples, i)) continue;
        const PdTarget *with[2] = {NULL, NULL};
        for (int k = samples->joint_targets - 1; k >= 0; k--)
            with[isnan(samples->joint[k].values[i]) != 0] = &samples->joint[k];
        if (with[0] && with[1])
            return pd_fail(PARDAL_ERROR_INPUT,
                           "the target '%.80s' is missing at row %d (counting from 0), where "
                           "'%.80s' is not, and --multi-task needs the same samples for all; fill "
                           "it in, leave such samples out with --remove or a weight of 0, or fit "
                           "the targets apart",
                           with[1]->name, i, with[0]->name);
    }
    return PARDAL_OK;
}

pardal_code pd_settle_joint_targets(const PdSettling *settling) {
    const PdSamples *samples = &settling->problem->samples;
    int64_t m = settling->problem->a.m, count = samples->joint_targets;
    const char **names = pd_allocate(settling->arena, count, sizeof *names);
    if (!names) return PARDAL_ERROR_MEMORY;
    for (int64_t k = 0; k < count; k++) {
        const double *values = samples->joint[k].values;
        names[k] = samples->joint[k].name;
        for (int64_t i = 0; i < m; i++) samples->b[k * m + i] = isnan(values[i]) ? 0 : values[i];
    }
    pd_put_integer(samples->facts, "num_outputs", count);
    pd_put_texts(samples->facts, "outputs", names, count);
    return PARDAL_OK;
}
