/* The option table: the one place for each option's name, range, default and help. */
#include "api/options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/number.h"
#include "base/spelling.h"
#include "base/traps.h"
#include "model/model.h"

typedef enum {
    SWITCH,
    TEXT,
    CHOICE,
    POSITIVE,
    NONNEGATIVE,
    FRACTION,
    SHARE,
    PROPORTION,
    BOUND,
    COUNT,
    SEED,
    LIST,
    SIZE
} Form;

typedef struct {
    const char *name, *value, *fallback;
    Form form;
    size_t offset;
    const char *commands, *help;
} Option;

#define AT(field) offsetof(PdOptions, field)
/* info takes the options of a fit, to tell the memory that it would need. */
#define FITS "solve path cv info"
#define READERS FITS " predict verify"

static const Option table[] = {
    {"lambda", "X", "", NONNEGATIVE, AT(lambda), "solve predict info",
     "the weight of the penalty, or 0 for none; for predict and info, which point of a path to "
     "use"},
    {"lambda-ratio", "R", "", POSITIVE, AT(lambda_ratio), "solve info",
     "lambda as a fraction of lambda_max, the smallest lambda that gives w = 0"},
    {"sigma", "X", "", NONNEGATIVE, AT(sigma), "solve info",
     "the noise level, in place of lambda: minimise the penalty while the norm of A w - b is at "
     "most X; 0 is basis pursuit"},
    {"num-lambdas", "N", "100", COUNT, AT(num_lambdas), "path cv info",
     "how many lambdas, log-spaced down from lambda_max"},
    {"lambda-min-ratio", "R", "0.01", FRACTION, AT(lambda_min_ratio), "path cv info",
     "the smallest lambda, as a fraction of lambda_max"},
    {"lambdas", "X,Y,...", "", LIST, AT(lambdas), "path cv info", "your own lambdas, in any order"},
    {"lambda-per-sample", "", "", SWITCH, AT(lambda_per_sample), FITS,
     "multiply --lambda or --lambdas by the total weight of the samples that are fitted, as "
     "scikit-learn and glmnet do"},
    {"max-nonzeros", "K", "", COUNT, AT(max_nonzeros), "path cv info",
     "end after the first lambda that has more non-zeros than this"},
    {"validation", "DATA", "", TEXT, AT(validation), "path verify predict info",
     "1 for each sample that chooses lambda and 0 for the rest, or the labels train, val and test; "
     "predict measures its error on the test samples alone"},
    {"refit", "", "", SWITCH, AT(refit), "path info",
     "once --validation has chosen lambda, fit again on the training and validation samples"},
    {"relax", "", "", SWITCH, AT(relax), FITS " predict",
     "also fit the chosen columns with no penalty; for predict and info, use that fit"},
    {"patience", "N", "", COUNT, AT(patience), "path cv info",
     "with cv or --validation, end after this many lambdas in a row that do not beat the best"},
    {"metric", "error|auc|accuracy|concordance", "error", CHOICE, AT(metric), "path cv info",
     "what best means: the least mean squared error or deviance; or the largest AUC, share of "
     "right classes, or Harrell's concordance"},
    {"folds", "K", "5", COUNT, AT(folds), "cv info", "how many folds"},
    {"fold-ids", "DATA", "", TEXT, AT(fold_ids), "cv verify info",
     "your own folds: a whole number or a name for each sample"},
    {"fold-groups", "DATA", "", TEXT, AT(fold_groups), "cv verify info",
     "a family or other group for each sample; each group stays in one fold"},
    {"rule", "min|1se", "min", CHOICE, AT(rule), "cv info",
     "choose the lambda of least error, or the largest within one standard error of it"},
    {"seed", "S", "0", SEED, AT(seed), "cv info generate", "the seed of the random numbers"},

    {"loss", pd_loss_choices, "squared", CHOICE, AT(loss), FITS,
     "the loss; logistic takes the larger of two labels as the positive class, multinomial any "
     "number of classes, poisson counts or rates, and cox times with --event"},
    {"multi-task", "", "", SWITCH, AT(multi_task), FITS,
     "fit all --targets, or all classes, with one penalty on each column's row of coefficients, so "
     "that they choose the same columns"},
    {"event", "DATA", "", TEXT, AT(event), READERS,
     "cox: 1 for each sample whose time is that of an event, and 0 for one that is censored"},
    {"start", "DATA", "", TEXT, AT(start), READERS,
     "cox: the time after which each sample is at risk, for late entry"},
    {"strata", "DATA", "", TEXT, AT(strata), READERS,
     "cox: a whole number or a name for each sample; each stratum has its own baseline hazard"},
    {"ties", "efron|breslow", "efron", CHOICE, AT(ties), FITS,
     "cox: the method for events at the same time"},
    {"positive-class", "LABEL", "", TEXT, AT(positive_class), READERS,
     "logistic: fit this label against all others"},
    {"intercept", "", "", SWITCH, AT(intercept), FITS, "fit an unpenalised intercept"},
    {"standardize", "", "", SWITCH, AT(standardize), FITS,
     "penalise as if columns had standard deviation 1; w keeps the original scale"},
    {"nonnegative", "", "", SWITCH, AT(nonnegative), FITS, "require w >= 0"},
    {"lower", "X", "-inf", BOUND, AT(lower), FITS " verify",
     "the least that a coefficient may be, at most 0: a number, or one per column"},
    {"upper", "X", "inf", BOUND, AT(upper), FITS " verify",
     "the most that a coefficient may be, at least 0: a number, or one per column"},
    {"l1-ratio", "RHO", "1", PROPORTION, AT(l1_ratio), FITS,
     "the elastic net's share of l1 in the penalty; 0 is ridge"},
    {"group-l1-ratio", "TAU", "0", PROPORTION, AT(group_l1_ratio), FITS,
     "with --groups, the share of the penalty that falls on single coefficients"},
    {"penalty-weights", "DATA", "", TEXT, AT(penalty_weights), FITS " verify",
     "one per column or group; 0 leaves it unpenalised, inf excludes it"},
    {"sample-weights", "DATA", "", TEXT, AT(sample_weights), READERS,
     "one per row; 2 counts the row twice, 0 drops it"},
    {"covariates", "DATA", "", TEXT, AT(covariates), READERS,
     "unpenalised columns beside A: a matrix, TABLE:a,b,c, a range TABLE:PC1-PC10 or a whole "
     "TABLE; text becomes indicators; repeat it to join tables by ID"},
    {"categorical", "a,b", "", TEXT, AT(categorical), READERS,
     "these covariates are categories, though they are written as numbers"},
    {"offset", "DATA", "", TEXT, AT(offset), READERS,
     "one per row, added to the linear predictor; for counts, the logarithm of the exposure"},
    {"groups", "DATA", "", TEXT, AT(groups), FITS " verify",
     "a whole number or a name for each column, for the group lasso"},

    {"matrix", "DATA", "", TEXT, AT(matrix), READERS, "where A is, if it cannot be told"},
    {"target", "DATA", "", TEXT, AT(target), READERS, "where b is, if it cannot be told"},
    {"targets", "DATA", "", TEXT, AT(targets), READERS,
     "many targets, each with a fit of its own unless --multi-task joins them: a matrix of samples "
     "by targets, TABLE:a,b,c or a whole TABLE"},
    {"target-name", "NAME", "", TEXT, AT(target_name), READERS,
     "take only this one of --targets, or of a result's targets; a matrix's are named 0, 1, ..."},
    {"batch-size", "N", "", COUNT, AT(batch_size), FITS,
     "how many of --targets share the passes over A; otherwise as many as pay and fit the memory"},
    {"keep", "FILE", "", TEXT, AT(keep), READERS,
     "use only the samples that this lists, one on each line: FID and IID, or an ID alone"},
    {"remove", "FILE", "", TEXT, AT(remove), READERS, "leave out the samples that this lists"},
    {"extract", "FILE", "", TEXT, AT(extract), FITS " verify",
     "use only the variants, or other named columns, whose IDs this lists"},
    {"exclude", "FILE", "", TEXT, AT(exclude), FITS " verify",
     "leave out the variants, or other named columns, whose IDs this lists"},
    {"maf", "X", "0", PROPORTION, AT(maf), FITS " verify",
     "leave out variants whose minor allele has a lower frequency among the samples kept"},
    {"geno", "X", "1", PROPORTION, AT(geno), FITS " verify",
     "leave out variants that miss a larger share of their hard calls among the samples kept"},
    {"zero-is-a-value", "", "", SWITCH, AT(zero_is_a_value), READERS,
     "fit a trait of 0, 1 and 2 as numbers, and not as PLINK's missing, control and case"},
    {"drop-missing", "", "", SWITCH, AT(drop_missing), READERS,
     "leave out samples whose target, weight, covariate, offset, fold or split is missing"},
    {"impute", "none|mean", "", CHOICE, AT(impute), READERS,
     "whether a missing entry of A is an error, or stands for its column's mean; predict and "
     "verify do as the fit did"},
    {"layout", "samples-by-features|features-by-samples", "", CHOICE, AT(layout), READERS,
     "the stored shape of A as h5ls shows it, if it cannot be told"},
    {"io", "independent|collective", "independent", CHOICE, AT(io), FITS " verify",
     "whether each rank reads its columns by itself, or all together through MPI-IO"},
    {"names", "DATA", "", TEXT, AT(names), FITS " predict", "one name per column"},
    {"score-only", "", "", SWITCH, AT(score_only), "predict",
     "write A w alone, as the column score, so that no covariates are needed"},
    {"times", "T,U,...", "", LIST, AT(times), "predict",
     "for a Cox fit, also give each sample's chance of surviving to these times"},
    {"min-overlap", "X", "0", PROPORTION, AT(min_overlap), "predict",
     "refuse if the variants that are found carry less than this share of the sum of |w|"},
    {"format", "csv|tsv|hdf5", "", CHOICE, AT(format), "predict",
     "the kind of file to write, whatever its name; otherwise CSV for a name that ends in .csv, "
     "and else HDF5"},

    {"tol", "GAP", "1e-6", FRACTION, AT(tol), FITS, "the relative duality gap to reach"},
    {"max-iterations", "N", "", COUNT, AT(max_iterations), FITS,
     "stop a lambda after this many outer iterations and keep its best result"},
    {"time-limit", "SECONDS", "", POSITIVE, AT(time_limit), FITS,
     "stop after this long, load included, and keep the best result"},
    {"checkpoint-every", "SECONDS", "600", POSITIVE, AT(checkpoint_every), FITS,
     "save the result so far this often"},
    {"method", "dal|dal-paper|sparsa|l1ls", "dal", CHOICE, AT(method), FITS,
     "tuned DAL, DAL as published, or one of its two published rivals"},
    {"solver", "auto|dual-newton|active-set|block-newton", "auto", CHOICE, AT(solver), FITS,
     "the solver of --method dal; auto chooses for each lambda, by operation counts"},
    {"newton", "auto|cholesky|scalapack|woodbury|cg", "auto", CHOICE, AT(newton), FITS,
     "how the dual Newton solver solves its systems; naming one names that solver"},
    {"eta", "X", "", POSITIVE, AT(eta), FITS, "the first barrier parameter of dal-paper"},
    {"screening", "auto|on|off", "auto", CHOICE, AT(screening), FITS,
     "keep a one-byte copy of A to speed up passes; auto does so when it pays and fits"},
    {"storage", "auto|memory|disk", "auto", CHOICE, AT(storage), READERS,
     "load A, or leave it in its file and keep only a small copy and the working set; auto does so "
     "when A does not fit, or where it is faster"},
    {"memory", "SIZE", "", SIZE, AT(memory), READERS,
     "the most that one rank may use, such as 800M or 4G; otherwise what the node, the cgroup and "
     "the rlimits allow"},
    {"threads", "N", "", COUNT, AT(threads), READERS " generate",
     "threads per rank; otherwise OMP_NUM_THREADS, or the rank's share of its cores"},

    {"kind", "well|poor|wide|corr|cohort", "", CHOICE, AT(kind), "generate",
     "which test problem; cohort is genotypes in linkage blocks, as a PLINK fileset if the output "
     "ends in .bed, and else as int8"},
    {"rows", "M", "", COUNT, AT(rows), "generate", "how many rows (samples)"},
    {"columns", "N", "", COUNT, AT(columns), "generate", "how many columns (features)"},
    {"dtype", "float64|float32", "float64", CHOICE, AT(dtype), "generate", "the stored type of A"},
    {"causal", "K", "", COUNT, AT(causal), "generate",
     "cohort: how many variants are causal; otherwise m/5"},
    {"missing-rate", "R", "", SHARE, AT(missing_rate), "generate",
     "cohort as .bed: the share of calls that are missing"},
    {"ranks", "P", "", COUNT, AT(ranks), "info", "give the memory per rank for this many ranks"},
    {"command", "solve|path|cv", "", CHOICE, AT(command), "info",
     "give the memory for this command; otherwise solve, or path or cv if other options belong to "
     "them"},
};
enum { OPTION_COUNT = sizeof table / sizeof *table };

static pardal_code refuse(const Option *option, const char *given) {
    static const char *const wanted[] = {
        [SWITCH] = "true or false",
        [TEXT] = "a name",
        [POSITIVE] = "a finite number above 0",
        [FRACTION] = "a number above 0 and at most 1",
        [SHARE] = "a number of at least 0 and under 1",
        [PROPORTION] = "a number from 0 to 1",
        [BOUND] = "DATA, or a number such that lower <= 0 <= upper",
        [COUNT] = "a whole number of 1 or more",
        [SEED] = "a whole number of 0 or more",
        [NONNEGATIVE] = "a finite number of at least 0",
        [LIST] = "finite numbers of at least 0, separated by commas",
        [SIZE] = "a size such as 800M or 4G",
    };

    return pd_fail(PARDAL_ERROR_INPUT, "--%s takes %s, not '%s'", option->name,
                   option->form == CHOICE ? option->value : wanted[option->form], given);
}

static bool store_number(const Option *option, void *field, double value) {
    if (option->form == COUNT || option->form == SEED) {
        if (!(value >= (option->form == COUNT) && value <= 0x1p62) || value != floor(value))
            return false;
        *(int64_t *)field = (int64_t)value;
    } else if (option->form == SHARE || option->form == PROPORTION) {
        if (!(value >= 0 && value <= 1) || (option->form == SHARE && value == 1)) return false;
        *(double *)field = value;
    } else if (option->form == BOUND) {
        if (!(option->offset == AT(lower) ? value <= 0 : value >= 0)) return false;
        *(PdBoundOption *)field = (PdBoundOption){value, NULL};
    } else if (option->form == SIZE) {
        /* A smaller number is one whose unit was forgotten. */
        if (!(value >= 0x1p20) || isinf(value)) return false;
        *(double *)field = value;
    } else if (option->form == SWITCH) {
        *(bool *)field = value != 0;
    } else {
        bool is_real =
            option->form == POSITIVE || option->form == NONNEGATIVE || option->form == FRACTION;
        if (!is_real || !(value > 0 || (value == 0 && option->form == NONNEGATIVE)) ||
            isinf(value) || (option->form == FRACTION && value > 1))
            return false;
        *(double *)field = value;
    }
    return true;
}

static bool is_choice(const char *choices, const char *text) {
    for (const char *next = choices; *next;) {
        size_t length = strcspn(next, "|");
        if (length == strlen(text) && strncmp(next, text, length) == 0) return true;
        next += length + (next[length] == '|');
    }
    return false;
}

static pardal_code store_list(PdOptions *options, const Option *option, PdList *field,
                              const char *text) {
    PdList list = {.count = 1};
    for (const char *c = text; *c; c++) list.count += *c == ',';
    list.values = pd_allocate_reals(&options->arena, list.count);
    if (!list.values) return PARDAL_ERROR_MEMORY;
    const char *next = text;
    for (int64_t i = 0; i < list.count; i++) {
        char *end = NULL;
        double value = list.values[i] = pd_read_real(next, &end);
        if (!(value >= 0) || isinf(value) || end == next || (*end && *end != ','))
            return refuse(option, text);
        next = end + 1;
    }
    *field = list;
    return PARDAL_OK;
}

/* Units are powers of 1024, as in SLURM. NaN if it is no size. */
static double read_size(const char *text) {
    static const char letters[] = "KMGT";
    char *unit = NULL;
    double number = pd_read_real(text, &unit);
    if (unit == text || !*unit) return unit == text ? NAN : number;
    const char *letter = strchr(letters, toupper((unsigned char)*unit));
    return letter && (!unit[1] || pd_is_among(unit + 1, "b|ib"))
               ? ldexp(number, 10 * (int)(letter - letters + 1))
               : NAN;
}

static pardal_code store_data_of_bounds(PdOptions *options, const Option *option,
                                        PdBoundOption *field, const char *text) {
    const char *data = pd_duplicate_text(&options->arena, text);
    if (data) *field = (PdBoundOption){option->offset == AT(lower) ? -INFINITY : INFINITY, data};
    return data ? PARDAL_OK : PARDAL_ERROR_MEMORY;
}

static pardal_code note_loss_traits(PdOptions *options) {
    const PdLoss *loss = NULL;
    pardal_code code = pd_find_loss(options->loss, &loss);
    if (!code) options->loss_classifies = loss->classifies, options->loss_target = loss->target;
    return code;
}

static pardal_code store(PdOptions *options, const Option *option, const char *text) {
    void *field = (char *)options + option->offset;
    char *end = NULL;
    switch (option->form) {
    case LIST: return store_list(options, option, field, text);
    case SIZE:
        return store_number(option, field, read_size(text)) ? PARDAL_OK : refuse(option, text);
    case SWITCH:
        if (!is_choice("true|false", text)) return refuse(option, text);
        *(bool *)field = strcmp(text, "true") == 0;
        return PARDAL_OK;
    case TEXT:
    case CHOICE:
        if (option->form == CHOICE ? !is_choice(option->value, text) : !*text)
            return refuse(option, text);
        if (text != option->fallback) text = pd_duplicate_text(&options->arena, text);
        if (!text) return PARDAL_ERROR_MEMORY;
        *(const char **)field = text;
        return option->offset == AT(loss) ? note_loss_traits(options) : PARDAL_OK;
    case SEED: /* read as an integer: a double would merge large seeds */
        errno = 0;
        long long seed = strtoll(text, &end, 10);
        if (errno || end == text || *end || seed < 0) return refuse(option, text);
        *(int64_t *)field = seed;
        return PARDAL_OK;
    default: {
        double value = pd_read_real(text, &end);
        if (option->form == BOUND && *end)
            return store_data_of_bounds(options, option, field, text);
        return end != text && !*end && store_number(option, field, value) ? PARDAL_OK
                                                                          : refuse(option, text);
    }
    }
}

static const Option *find(const pardal_options *options, const char *name) {
    for (int i = 0; options && name && i < OPTION_COUNT; i++)
        if (strcmp(table[i].name, name) == 0) return &table[i];
    if (options && name)
        pd_set_message("there is no option '%s'; pardal_option_field lists them", name);
    else
        pd_set_message("the options or the option's name is NULL; pass both");
    return NULL;
}

PdOptions pd_options_or_defaults(const pardal_options *options) {
    if (options) return *options;
    PdOptions defaults = {.lambda = NAN, .sigma = NAN};
    for (int i = 0; i < OPTION_COUNT; i++)
        if (*table[i].fallback) store(&defaults, &table[i], table[i].fallback);
    return defaults;
}

uint64_t pd_option_checksum(const PdOptions *options, int index) {
    const void *field = (const char *)options + table[index].offset;
    const PdList *list = field;
    const PdBoundOption *bound = field;
    switch (table[index].form) {
    case SWITCH: return *(const bool *)field;
    case TEXT:
    case CHOICE: return pd_mix_text(0, *(const char *const *)field);
    case BOUND: return pd_mix_real(pd_mix_text(0, bound->data), bound->value);
    case LIST: return pd_mix_bytes(0, list->values, (size_t)list->count * sizeof(double));
    default: return pd_mix_bytes(0, field, sizeof(double)); /* or int64_t */
    }
}

pardal_code pardal_options_create(pardal_options **options) {
    PD_HOLD_TRAPS;
    PdOptions defaults = pd_options_or_defaults(NULL);
    *options = pd_allocate(&defaults.arena, 1, sizeof defaults);
    if (*options) **options = defaults;
    return defaults.arena.code;
}

void pardal_options_destroy(pardal_options *options) {
    if (!options) return;
    PdArena arena = options->arena;
    pd_arena_free(&arena);
}

pardal_code pardal_options_set(pardal_options *options, const char *name, const char *value) {
    PD_HOLD_TRAPS;
    const Option *option = find(options, name);
    return option ? store(options, option, value ? value : "") : PARDAL_ERROR_INPUT;
}

static bool has_part(const char *parts, const char *part) {
    for (const char *next = parts;; next++) {
        size_t length = strcspn(next, PD_DATA_SEPARATOR);
        if (length == strlen(part) && strncmp(next, part, length) == 0) return true;
        if (!*(next += length)) return false;
    }
}

pardal_code pardal_options_add(pardal_options *options, const char *name, const char *value) {
    const Option *option = find(options, name);
    if (!option) return PARDAL_ERROR_INPUT;
    if (option->offset != AT(covariates))
        return pd_fail(PARDAL_ERROR_INPUT,
                       "--%s has one value, and cannot be added to; use pardal_options_set", name);
    if (!options->covariates || !value || !*value) return pardal_options_set(options, name, value);
    if (has_part(options->covariates, value)) return PARDAL_OK;
    const char *joined =
        pd_sprintf(&options->arena, "%s" PD_DATA_SEPARATOR "%s", options->covariates, value);
    if (*joined) options->covariates = joined;
    return *joined ? PARDAL_OK : PARDAL_ERROR_MEMORY;
}

pardal_code pardal_options_set_number(pardal_options *options, const char *name, double value) {
    PD_HOLD_TRAPS;
    const Option *option = find(options, name);
    if (!option) return PARDAL_ERROR_INPUT;
    if (store_number(option, (char *)options + option->offset, value)) return PARDAL_OK;
    char text[32];
    snprintf(text, sizeof text, "%g", value);
    return refuse(option, text);
}

void pardal_options_set_monitor(pardal_options *options, pardal_monitor monitor, void *context) {
    options->monitor = monitor;
    options->monitor_context = context;
}

void pardal_options_set_warm_start(pardal_options *options, const pardal_result *start) {
    options->warm_start = start;
}

void pardal_options_set_resume(pardal_options *options, const pardal_result *earlier) {
    options->resume = earlier;
}

void pardal_options_spread_path(pardal_options *options) {
    options->spreads_duals = options->spreads_path = true;
}

void pardal_options_spread_duals(pardal_options *options) {
    options->spreads_duals = true;
}

const char *pardal_option_field(int index, const char *field) {
    if (index < 0 || index >= OPTION_COUNT || !field) return NULL;
    const Option *option = &table[index];
    if (strcmp(field, "name") == 0) return option->name;
    if (strcmp(field, "value") == 0) return option->value;
    if (strcmp(field, "default") == 0) return option->fallback;
    if (strcmp(field, "commands") == 0) return option->commands;
    return strcmp(field, "help") == 0 ? option->help : NULL;
}
