#include "model/combinations.h"

#include <string.h>

#include "base/error.h"

static bool is_given(const PdProblem *problem, PdRole role, const char *option) {
    return problem ? problem->samples.given[role] != NULL : option != NULL;
}

pardal_code pd_check_combination(const PdOptions *options, const PdProblem *problem,
                                 const PdLoss *loss) {
    bool of_times = loss->target == PD_TIMES, of_classes = loss->target == PD_CLASSES,
         has_event = is_given(problem, PD_EVENT, options->event),
         has_many = (problem ? problem->targets.count > 0 : options->targets != NULL) &&
                    !options->target_name;
    const struct {
        bool holds;
        const char *message;
    } faults[] = {
        {strcmp(options->metric, "auc") == 0 && !loss->classifies,
         "--metric auc ranks two classes; add --loss logistic, or use --metric error"},
        {strcmp(options->metric, "accuracy") == 0 && !loss->classifies && !of_classes,
         "--metric accuracy counts right classes; add --loss logistic or multinomial, or use "
         "--metric error"},
        {strcmp(options->metric, "concordance") == 0 && !of_times,
         "--metric concordance ranks times to an event; add --loss cox, or use --metric error"},
        {of_times && problem && !has_event,
         "--loss cox needs to know which times are events; give --event, with 1 for an event and 0 "
         "for censoring"},
        {!of_times && (has_event || is_given(problem, PD_START, options->start) ||
                       is_given(problem, PD_STRATUM, options->strata) ||
                       strcmp(options->ties, "efron") != 0),
         "--event, --start, --strata and --ties belong to a survival model; add --loss cox, or "
         "drop them"},
        {loss->target != PD_NUMBERS && has_many,
         "--loss cox and multinomial fit one target at a time; give --target, or pick from "
         "--targets with --target-name"},
        {options->multi_task && !of_classes && !loss->is_quadratic,
         "--multi-task joins --targets under the squared loss, or the classes of --loss "
         "multinomial; drop it, or change the loss"},
        {options->multi_task && loss->is_quadratic && problem && !has_many,
         "--multi-task fits many targets together; give them with --targets, and no --target-name"},
        {options->multi_task && options->group_l1_ratio > 0,
         "--group-l1-ratio cannot be combined with --multi-task; drop one of the two"},
        {of_classes && !options->multi_task &&
             (options->groups || (problem && problem->groups.start)),
         "with --loss multinomial a group holds its columns' coefficients for all classes; add "
         "--multi-task, or drop --groups"},
        {of_classes && is_given(problem, PD_OFFSET, options->offset),
         "--offset would add the same to every class of --loss multinomial, which changes nothing; "
         "drop it, or give it with --covariates"}};
    for (size_t k = 0; k < sizeof faults / sizeof *faults; k++)
        if (faults[k].holds) return pd_fail(PARDAL_ERROR_INPUT, "%s", faults[k].message);
    return PARDAL_OK;
}
