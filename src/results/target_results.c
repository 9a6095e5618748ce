#include "results/target_results.h"

#include <string.h>

#include "base/error.h"
#include "problem/targets.h"

static bool has_text(const PdRecord *record, const char *key, const char *text) {
    const char *own = pd_get_text(record, key);
    return own && strcmp(own, text) == 0;
}

static const PdRecord *matching_target(const PdRecord *result, const char *name, int64_t place) {
    const PdRecord *likely =
        place >= 0 && place < result->target_count ? result->targets[place] : NULL;
    if (likely && (has_text(likely, "name", name) || !pd_get(likely, "name"))) return likely;
    for (int64_t k = 0; k < result->target_count; k++)
        if (has_text(result->targets[k], "name", name)) return result->targets[k];
    return NULL;
}

const PdRecord *pd_first_fit(const PdRecord *result) {
    for (int64_t k = 0; result && k < result->target_count; k++)
        if (pd_has_fit(result->targets[k])) return result->targets[k];
    return result;
}

bool pd_predicts_all(const PdRecord *result, const PdOptions *options) {
    return result->target_count > 1 && !options->target_name && !options->target &&
           pd_first_fit(result) != result;
}

static pardal_code refuse_name(const PdRecord *result, const char *name) {
    PdArena arena = {0};
    const char **names = pd_allocate(&arena, result->target_count, sizeof *names);
    for (int64_t k = 0; names && k < result->target_count; k++) {
        names[k] = pd_get_text(result->targets[k], "name");
        if (!names[k]) names[k] = "";
    }
    pardal_code code =
        names ? pd_refuse_target_name(name, names, result->target_count) : PARDAL_ERROR_MEMORY;
    pd_arena_free(&arena);
    return code == PARDAL_ERROR_INPUT ? pd_fail(code, "in the result, %s", pd_message()) : code;
}

pardal_code pd_choose_target(const PdRecord *result, const char *name, const PdRecord **chosen) {
    if (result->target_count == 0) {
        *chosen = result;
        return !name || has_text(result, "name", name)
                   ? PARDAL_OK
                   : pd_fail(PARDAL_ERROR_INPUT,
                             "the result is of one target alone, which is not named '%.80s'; drop "
                             "--target-name, or give a result of --targets",
                             name);
    }
    *chosen = name                        ? matching_target(result, name, -1)
              : result->target_count == 1 ? result->targets[0]
                                          : NULL;
    return *chosen ? PARDAL_OK : refuse_name(result, name);
}

pardal_code pd_choose_fit_for(const PdRecord *result, const char *name, bool data_have_targets,
                              const PdRecord **chosen, const char **target) {
    bool names_data = data_have_targets && !result->target_count && !pd_get(result, "name");
    pardal_code code = pd_choose_target(result, names_data ? NULL : name, chosen);
    *target = code || name ? name : pd_get_text(*chosen, "name");
    const char *reason = code || pd_has_fit(*chosen) ? NULL : pd_get_text(*chosen, "reason");
    return reason ? pd_fail(PARDAL_ERROR_INPUT, "the result has no fit for that target: %s", reason)
                  : code;
}

const PdRecord *pd_matching_fit(const PdRecord *result, const char *name, int64_t place) {
    const PdRecord *target = matching_target(result, name, place);
    return pd_has_fit(target) ? target : NULL;
}

pardal_code pd_note_no_fit(PdProblem *problem, int64_t target, const char *status,
                           const char *reason, PdRecord **record) {
    pardal_code code = pd_record_create(record);
    if (!code && problem->comm.rank == 0) {
        pd_put_text(*record, "name", problem->targets.at[target].name);
        pd_put_text(*record, "status", status);
        pd_put_text(*record, "reason", reason);
    }
    code = pd_agree(&problem->comm, code);
    return pd_record_finish(&problem->comm, record,
                            code ? code : pd_record_share(&problem->comm, *record));
}

static PdStatus status_of(const PdRecord *record) {
    for (PdStatus status = PD_CONVERGED; status < PD_INTERRUPTED; status++)
        if (has_text(record, "status", pd_status_name(status))) return status;
    return PD_INTERRUPTED;
}

void pd_sum_up_targets(PdRecord *record, PdStatus stopped) {
    PdStatus worst = PD_CONVERGED;
    int64_t converged = 0, failed = 0;
    double gap = 0;
    for (int64_t k = 0; k < record->target_count; k++) {
        const PdRecord *target = record->targets[k];
        bool has_failed = has_text(target, "status", "failed");
        failed += has_failed;
        if (has_failed) continue;
        converged += status_of(target) == PD_CONVERGED;
        if (status_of(target) > worst) worst = status_of(target);
        gap = fmax(gap, pd_has_fit(target) ? pd_get_number(target, "gap") : 1);
    }
    pd_put_text(record, "status",
                worst >= PD_MEMORY_LIMIT ? pd_status_name(stopped)
                : failed                 ? "target_failed"
                                         : pd_status_name(worst));
    pd_put_integer(record, "num_targets", record->target_count);
    pd_put_integer(record, "targets_converged", converged);
    pd_put_integer(record, "targets_failed", failed);
    pd_put_real(record, "gap", gap);
}
