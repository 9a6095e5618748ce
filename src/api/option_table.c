#include "api/option_table.h"

#include <string.h>

#include "model/model.h"

/* info takes the options of a fit, to tell the memory that it would need. */
#define FITS "solve path cv info"
#define READERS FITS " predict verify"

const PdOption pd_option_table[] = {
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
const int pd_option_count = sizeof pd_option_table / sizeof *pd_option_table;

const char *pardal_option_field(int index, const char *field) {
    if (index < 0 || index >= pd_option_count || !field) return NULL;
    const PdOption *option = &pd_option_table[index];
    if (strcmp(field, "name") == 0) return option->name;
    if (strcmp(field, "value") == 0) return option->value;
    if (strcmp(field, "default") == 0) return option->fallback;
    if (strcmp(field, "commands") == 0) return option->commands;
    return strcmp(field, "help") == 0 ? option->help : NULL;
}
