#include <string.h>

#include "cli/cli.h"

const Command commands[] = {
    {"solve", "PROBLEM", "fit one lambda", 1, run_solve,
     "mpirun -n 4 pardal solve data.h5 --lambda-ratio 0.05 -o fit.h5\n"
     "pardal solve data.h5 --lambda 2.5 --intercept --standardize --json\n"
     "pardal solve data.h5 --target traits.csv:height --drop-missing --lambda-ratio 0.1\n"},
    {"path", "PROBLEM", "fit a sequence of lambdas", 1, run_path,
     "mpirun -n 4 pardal path data.h5 --intercept --num-lambdas 50\n"
     "pardal path data.h5 --lambdas 10,1,0.1 --time-limit 3600 --resume\n"
     "pardal path study.bed --target pheno.txt:height --intercept --standardize\n"
     "pardal path study.bed --keep pheno.txt --maf 0.01 --geno 0.2 --intercept\n"
     "pardal path study.bed --targets pheno.txt:height,weight --intercept --max-nonzeros 500\n"},
    {"cv", "PROBLEM", "choose lambda by cross-validation, and fit it", 1, run_cv,
     "mpirun -n 4 pardal cv data.h5 --intercept --folds 10 --rule 1se\n"
     "pardal cv cells.h5ad --target /obs/disease --loss logistic --intercept\n"},
    {"predict", "RESULT PROBLEM", "apply a fit to new rows", 2, run_predict,
     "pardal predict fit.h5 test.h5 -o prediction.h5\n"
     "pardal predict fit.h5 test.h5 -o prediction.csv\n"
     "pardal predict fit.h5 other.bed --format tsv -o scores.tsv\n"
     "pardal predict fit.h5 other.bed --score-only --min-overlap 0.9 -o scores.csv\n"},
    {"verify", "PROBLEM RESULT", "recompute a result's objective and gap from the data", 2,
     run_verify, "mpirun -n 4 pardal verify data.h5 fit.h5\n"},
    {"info", "FILE", "describe a problem without loading it, or a result", 1, run_info,
     "pardal info data.h5 --ranks 64\n"
     "pardal info fit.h5 --csv > coefficients.csv\n"
     "pardal info traits.h5 --target-name height\n"
     "pardal info fit.h5 --score > weights.txt\n"},
    {"generate", "", "write a random test problem", 0, run_generate,
     "mpirun -n 2 pardal generate --kind wide -m 1024 -n 65536 --seed 1 -o wide.h5\n"},
    {0},
};

#define FITS "solve path cv"
#define ALL FITS " predict verify info generate"

static const Option own_options[] = {
    {"output", "FILE", "", FITS " predict generate",
     "the file to write; for a fit, NAME.result.h5 in the current folder; for predict, see also "
     "--format",
     'o'},
    {"warm-start", "RESULT", "", FITS, "start from any file with a vector /w", 0},
    {"resume", "", "", FITS, "continue from the output file, if it exists", 0},
    {"csv", "", "", "info", "print a result's non-zero coefficients as CSV", 0},
    {"score", "", "", "info", "print a fit to genotypes as weights for plink2 --score", 0},
    {"json", "", "", ALL, "print one JSON object in place of the summary", 0},
    {"quiet", "", "", ALL, "show no progress and no iteration table", 'q'},
    {"verbose", "", "", ALL, "show every iteration and every lambda", 'v'},
    {"help", "", "", ALL, "describe the command", 'h'},
    {"version", "", "", ALL, "print the version", 0},
};

bool option_at(int index, Option *option) {
    int library_count = 0;
    while (pardal_option_field(library_count, "name")) library_count++;
    if (index >= library_count) {
        if (index - library_count >= (int)(sizeof own_options / sizeof *own_options)) return false;
        *option = own_options[index - library_count];
        return true;
    }
    *option =
        (Option){pardal_option_field(index, "name"),    pardal_option_field(index, "value"),
                 pardal_option_field(index, "default"), pardal_option_field(index, "commands"),
                 pardal_option_field(index, "help"),    0};
    if (strcmp(option->name, "rows") == 0) option->letter = 'm';
    if (strcmp(option->name, "columns") == 0) option->letter = 'n';
    return true;
}

/* No command's name is part of another's. */
bool takes_option(const Command *command, const Option *option) {
    return strstr(option->commands, command->name) != NULL;
}

const char *given(const Call *call, const char *name) {
    Option option;
    for (int k = 0; option_at(k, &option); k++)
        if (strcmp(option.name, name) == 0) return call->values[k];
    return NULL;
}
