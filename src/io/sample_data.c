#include "io/sample_data.h"

#include "base/text_index.h"
#include "io/covariate_data.h"
#include "io/data_list.h"
#include "io/opening.h"
#include "io/split_data.h"
#include "io/target_data.h"
#include "io/vectors.h"
#include "problem/contents.h"
#include "problem/covariates.h"
#include "problem/samples.h"
#include "problem/survival.h"
#include "problem/targets.h"

static const char *const option_names[PD_ROLE_COUNT] = {
    [PD_TARGET] = "target", [PD_WEIGHT] = "sample-weights", [PD_FOLD] = "fold-ids",
    [PD_OFFSET] = "offset", [PD_VALIDATION] = "validation", [PD_COVARIATE] = "covariates",
    [PD_EVENT] = "event",   [PD_START] = "start",           [PD_STRATUM] = "strata"};

static const char *option_of(const PdReading *reading, PdRole role) {
    return role == PD_FOLD && !reading->options->fold_ids ? "fold-groups" : option_names[role];
}

static PdSubjects read_subjects(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    PdSubjects samples = {
        .unit = "rows", .count = source->m, .places = source->rows, .file_count = source->file_m};
    pd_scope_fail(&reading->scope,
                  source->kind->read_ids(source, &reading->scope.arena, &samples.ids));
    return samples;
}

/* Both texts may be NULL. */
static void note_role(PdReading *reading, PdRole role, const char *matched_by, const char *remark) {
    PdProblem *problem = reading->problem;
    if (pd_scope_code(&reading->scope)) return;
    if (matched_by)
        pd_put_text(problem->provenance,
                    pd_sprintf(&reading->scope.arena, "matched_by/%s", option_of(reading, role)),
                    matched_by);
    if (remark) problem->samples.remarks[role] = pd_duplicate_text(&problem->arena, remark);
}

static void note_match(PdReading *reading, PdSubjects *samples, PdRole role, const PdValues *values,
                       bool of_table) {
    const char *by = values->match.by;
    note_role(reading, role, by || !of_table ? by : "position", values->match.remark);
    pd_borrow_ids(samples, values->ids);
}

static PdValues match_role(PdReading *reading, PdSubjects *samples, PdRole role,
                           const PdData *data) {
    PdValues values = pd_match_data(reading, data, samples);
    note_match(reading, samples, role, &values,
               data->table && !(role == PD_TARGET && !reading->options->target));
    return values;
}

static PdValues read_role(PdReading *reading, PdSubjects *samples, PdRole role, const char *given) {
    PdData data = pd_read_data(reading, given, option_of(reading, role));
    return match_role(reading, samples, role, &data);
}

/* To verify a fit, its folds are needed only if they took a column or samples from the problem or
 * the covariates. */
static void note_folds(PdReading *reading, PdCoded folds) {
    const char *given = pd_fold_data(reading->options);
    bool needed = pd_is_own_data(given) || reading->options->covariates;
    for (int i = 0; folds.numbers && i < reading->problem->a.m; i++)
        needed |= isnan(folds.numbers[i]);
    if (needed)
        pd_put_data(reading, reading->options->fold_ids ? "source/fold-ids" : "source/fold-groups",
                    given);
}

static void note_covariates(PdReading *reading) {
    PdArena *arena = &reading->scope.arena;
    PdDataList parts = pd_split_repeated(arena, reading->options->covariates);
    const char *all = "";
    for (int64_t k = 0; k < parts.count; k++)
        all = pd_sprintf(arena, "%s%s%s", all, k ? PD_DATA_SEPARATOR : "",
                         pd_absolute_data(arena, parts.items[k]));
    pd_put_text(reading->problem->provenance, "source/covariates", all);
}

typedef struct {
    PdCoded target, folds;
    const double *complex_target, *weights, *offset, *validation;
    PdCovariateData covariates;
    PdTargetData targets;
    PdGivenSurvival survival;
} Vectors;

static PdGivenSurvival read_survival(PdReading *reading, PdSubjects *samples) {
    const PdOptions *options = reading->options;
    PdGivenSurvival read = {0};
    if (options->event) {
        PdValues values = read_role(reading, samples, PD_EVENT, options->event);
        read.event = pd_values_reals(&reading->scope, &values);
    }
    if (options->start) {
        PdValues values = read_role(reading, samples, PD_START, options->start);
        read.start = pd_values_reals(&reading->scope, &values);
    }
    if (options->strata) {
        PdValues values = read_role(reading, samples, PD_STRATUM, options->strata);
        PdCoded strata = pd_values_labels(&reading->scope, &values, 0);
        read.stratum = strata.numbers, read.names = strata.names,
        read.name_count = strata.name_count;
    }
    pd_put_data(reading, "source/event", options->event);
    pd_put_data(reading, "source/start", options->start);
    pd_put_data(reading, "source/strata", options->strata);
    return read;
}

static void read_study(PdReading *reading, PdSubjects *samples, const PdRecord *fit,
                       Vectors *read) {
    const PdOptions *options = reading->options;
    if (options->offset) {
        PdValues values = read_role(reading, samples, PD_OFFSET, options->offset);
        read->offset = pd_values_reals(&reading->scope, &values);
    }
    if (options->validation) {
        PdValues values = read_role(reading, samples, PD_VALIDATION, options->validation);
        read->validation = pd_values_split(reading, &values);
    }
    if (options->covariates) {
        read->covariates = pd_read_covariates(reading, samples, fit);
        note_role(reading, PD_COVARIATE, read->covariates.matched_by, read->covariates.remark);
        note_covariates(reading);
    }
    if (options->categorical && !options->covariates && !fit)
        pd_refuse(&reading->scope,
                  "--categorical names covariates, and there are none; give --covariates too");
    pd_put_data(reading, "source/offset", options->offset);
    pd_put_data(reading, "source/validation", options->validation);
}

static Vectors read_on_rank_0(PdReading *reading, const char *target, const PdData *table_target,
                              const PdRecord *fit) {
    const PdOptions *options = reading->options;
    PdScope *scope = &reading->scope;
    PdSamples *kept = &reading->problem->samples;
    PdArena *arena = &reading->problem->arena;
    PdSubjects samples = read_subjects(reading);
    Vectors read = {0};
    if (options->targets) {
        read.targets = pd_read_targets(reading, &samples, table_target->table, options->target_name,
                                       fit || options->positive_class);
        note_match(reading, &samples, PD_TARGET, &read.targets.first, table_target->table);
    } else if (target) {
        PdValues values = table_target->table
                              ? match_role(reading, &samples, PD_TARGET, table_target)
                              : read_role(reading, &samples, PD_TARGET, target);
        read.target = pd_values_target(scope, &values, fit || options->positive_class);
        kept->class_names = pd_duplicate_texts(arena, read.target.names, read.target.name_count);
        kept->keeps_codes = values.are_codes;
        read.complex_target = values.parts;
    }
    if (options->sample_weights) {
        PdValues values = read_role(reading, &samples, PD_WEIGHT, options->sample_weights);
        read.weights = pd_values_reals(scope, &values);
    }
    if (pd_fold_data(options)) {
        PdValues values = read_role(reading, &samples, PD_FOLD, pd_fold_data(options));
        read.folds = pd_values_labels(scope, &values, 0);
        note_folds(reading, read.folds);
    }
    read.survival = read_survival(reading, &samples);
    read_study(reading, &samples, fit, &read);
    if (samples.ids.count && !pd_scope_code(scope)) {
        kept->ids = pd_duplicate_texts(arena, samples.ids.iid, samples.count);
        kept->family_ids = pd_duplicate_texts(arena, samples.ids.fid, samples.count);
    }
    return read;
}

static const char *keep_text(PdProblem *problem, const char *text) {
    return text ? pd_duplicate_text(&problem->arena, text) : NULL;
}

pardal_code pd_load_samples(PdReading *reading, const PdData *table_target, const PdRecord *fit) {
    PdProblem *problem = reading->problem;
    const PdOptions *options = reading->options;
    const char *target = options->target ? options->target : problem->source->target;
    /* The file's own is not the target that one of many was fitted to. */
    if (!options->target && (pd_get(fit, "name") || pd_get(fit, "source/targets"))) target = NULL;
    Vectors read = {0};
    if (problem->comm.rank == 0) read = read_on_rank_0(reading, target, table_target, fit);
    problem->samples.rules =
        (PdSampleRules){options->drop_missing, keep_text(problem, options->impute),
                        keep_text(problem, options->positive_class)};
    pd_scope_fail(&reading->scope, problem->arena.code);
    pardal_code code = pd_reading_agree(reading);
    if (!code) code = pd_record_share(&problem->comm, problem->provenance);
    if (!code && options->targets)
        code = pd_set_targets(problem, read.targets.at, read.targets.count);
    else if (!code && target && pd_decide(&problem->comm, read.complex_target != NULL))
        code = pd_set_complex_target(problem, read.complex_target);
    else if (!code && target)
        code = pd_set_target(problem, read.target.numbers);
    if (!code && options->sample_weights) code = pd_set_sample_weights(problem, read.weights);
    if (!code && pd_fold_data(options))
        code = pd_set_fold_ids(problem, read.folds.labels, read.folds.numbers);
    problem->folds_are_groups = options->fold_groups && !options->fold_ids;
    if (!code && (options->event || options->start || options->strata))
        code = pd_set_survival(problem, read.survival);
    if (!code && options->offset) code = pd_set_offset(problem, read.offset);
    if (!code && options->validation) code = pd_set_validation(problem, read.validation);
    if (!code && options->covariates)
        code = pd_set_variables(problem, read.covariates.variables, read.covariates.count);
    PdOptions silent = *options;
    silent.monitor = NULL; /* the work settles them again, and warns */
    if (!code) code = pd_settle_samples(problem, &silent, fit);
    return code || fit || !options->targets ? code : pd_check_some_target(problem, &silent);
}
