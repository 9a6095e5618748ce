/* The help, the man page and the shell completion, all made from the option table. */
#include <string.h>

#include "cli/cli.h"

static const char purpose[] =
    "solve the lasso and its relatives across MPI ranks, with a certified duality gap";
static const char data_note[] =
    "DATA is a dataset in the problem file, as /path, or in another, as FILE:/path. Values for\n"
    "samples or columns may also be TABLE:COLUMN, of a text table, a pandas frame or AnnData, or "
    "a\n"
    "COLUMN of the problem's own table. They are matched by ID or name where both sides have one.";
static const char *const exit_codes[][2] = {
    {"0", "converged, or done"},
    {"1", "the run failed: input/output or memory"},
    {"2", "wrong call or bad input"},
    {"3", "the tolerance was not reached; the best result is written"},
    {"75", "stopped by a signal or --time-limit; --resume continues"}};

#define MODEL "target loss intercept standardize l1-ratio covariates"
/* What each command's help lists first, in this order. */
static const char *const common_options[][2] = {
    {"solve", "output lambda lambda-ratio " MODEL " tol json"},
    {"path", "output " MODEL " num-lambdas lambda-min-ratio max-nonzeros validation resume json"},
    {"cv", "output " MODEL " folds rule metric num-lambdas lambda-min-ratio resume json"},
    {"predict", "output lambda target covariates offset json"},
    {"verify", "target json"},
    {"info", "csv score lambda ranks command target json"},
    {"generate", "output kind rows columns seed"}};

static void print_wrapped(const char *text, int column) {
    enum { INDENT = 28, WIDTH = 100 };
    if (column >= INDENT) column = printf("\n") - 1;
    for (int length = 0; *text; text += length + (text[length] == ' ')) {
        length = (int)strcspn(text, " ");
        if (column + length >= WIDTH) column = printf("\n") - 1;
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", length, text);
    }
    putchar('\n');
}

static void print_examples(const char *examples, int most) {
    for (int length = 0; *examples && most-- > 0; examples += length + 1) {
        length = (int)strcspn(examples, "\n");
        printf("  %.*s\n", length, examples);
    }
}

static void print_overview(void) {
    printf("pardal: %s\n\nUsage: [mpirun -n P] pardal COMMAND [FILE...] [OPTION...]\n\nCommands:\n",
           purpose);
    for (const Command *command = commands; command->name; command++)
        print_wrapped(command->purpose, printf("  %s %s", command->name, command->operands));
    puts("\nExamples:");
    for (const Command *command = commands; command->name; command++)
        print_examples(command->examples, 1);
    puts("\nExit codes:");
    for (size_t k = 0; k < sizeof exit_codes / sizeof *exit_codes; k++)
        printf("  %-3s %s\n", exit_codes[k][0], exit_codes[k][1]);
    puts("\n'pardal COMMAND --help' lists a command's options; 'pardal --version' prints the "
         "version.");
}

static void print_option(const Option *option) {
    char help[400];
    snprintf(help, sizeof help, *option->fallback ? "%s (default %s)" : "%s%s", option->help,
             option->fallback);
    int column = option->letter ? printf("  -%c, ", option->letter) : printf("  ");
    print_wrapped(
        help, column + printf("--%s%s%s", option->name, *option->value ? " " : "", option->value));
}

/* Marks those that it prints, by their places in the option table. */
static void print_common_options(const Command *command, bool *printed) {
    const char *names = "";
    for (size_t k = 0; k < sizeof common_options / sizeof *common_options; k++)
        if (strcmp(common_options[k][0], command->name) == 0) names = common_options[k][1];
    Option option;
    for (size_t length = 0; *names; names += length + (names[length] == ' ')) {
        length = strcspn(names, " ");
        for (int k = 0; option_at(k, &option); k++) {
            if (strlen(option.name) != length || strncmp(option.name, names, length) != 0) continue;
            printed[k] = takes_option(command, &option);
            if (printed[k]) print_option(&option);
        }
    }
}

void print_help(const Command *command) {
    if (!command) {
        print_overview();
        return;
    }
    printf("pardal %s: %s\n\nUsage: [mpirun -n P] pardal %s %s%s[OPTION...]\n\nExamples:\n",
           command->name, command->purpose, command->name, command->operands,
           *command->operands ? " " : "");
    print_examples(command->examples, 9);
    bool printed[MOST_OPTIONS] = {false}, takes_data = false;
    puts("\nCommon options:");
    print_common_options(command, printed);
    puts("\nOther options:");
    Option option;
    for (int k = 0; option_at(k, &option); k++) {
        if (!takes_option(command, &option)) continue;
        if (!printed[k]) print_option(&option);
        takes_data |= strcmp(option.value, "DATA") == 0;
    }
    if (takes_data) printf("\n%s\n", data_note);
}

static void print_roff(const char *before, const char *text, const char *after) {
    fputs(before, stdout);
    for (; *text; text++) printf(*text == '-' ? "\\%c" : "%c", *text);
    fputs(after, stdout);
}

void print_manual(void) {
    printf(".TH PARDAL 1 \"\" \"pardal %s\"\n.SH NAME\npardal \\- %s\n.SH SYNOPSIS\n",
           pardal_version(), purpose);
    puts("[\\fBmpirun \\-n\\fR \\fIP\\fR] \\fBpardal\\fR \\fICOMMAND\\fR [\\fIFILE\\fR...] "
         "[\\fIOPTION\\fR...]\n.SH COMMANDS");
    for (const Command *command = commands; command->name; command++) {
        printf(".TP\n\\fB%s\\fR \\fI%s\\fR\n", command->name, command->operands);
        print_roff("", command->purpose, "\n");
    }
    printf(".SH OPTIONS\n%s\n", data_note);
    Option option;
    for (int k = 0; option_at(k, &option); k++) {
        puts(".TP");
        if (option.letter) printf("\\fB\\-%c\\fR, ", option.letter);
        print_roff("\\fB\\-\\-", option.name, "\\fR");
        print_roff(" \\fI", option.value, "\\fR\n");
        print_roff("", option.help, "");
        if (*option.fallback) print_roff(" (default ", option.fallback, ")");
        printf(". For: %s.\n", option.commands);
    }
    puts(".SH EXIT STATUS");
    for (size_t k = 0; k < sizeof exit_codes / sizeof *exit_codes; k++) {
        printf(".TP\n.B %s\n", exit_codes[k][0]);
        print_roff("", exit_codes[k][1], "\n");
    }
    puts(".SH EXAMPLES\n.nf");
    for (const Command *command = commands; command->name; command++)
        print_roff("", command->examples, "");
    puts(".fi");
}

void print_completion(void) {
    Option option;
    puts("_pardal() {\n    local current=${COMP_WORDS[COMP_CWORD]} words=\n    case "
         "${COMP_WORDS[COMP_CWORD - 1]} in");
    for (int k = 0; option_at(k, &option); k++) {
        if (!strchr(option.value, '|')) continue;
        printf("    --%s) words='", option.name);
        for (const char *c = option.value; *c; c++) putchar(*c == '|' ? ' ' : *c);
        puts("' ;;");
    }
    printf("    esac\n    if ((COMP_CWORD == 1)); then\n        words='--help --version");
    for (const Command *command = commands; command->name; command++) printf(" %s", command->name);
    puts("'\n    elif [[ -z $words && $current == -* ]]; then\n        case ${COMP_WORDS[1]} in");
    for (const Command *command = commands; command->name; command++) {
        printf("        %s) words='", command->name);
        for (int k = 0; option_at(k, &option); k++)
            if (takes_option(command, &option)) printf(" --%s", option.name);
        puts("' ;;");
    }
    puts("        esac\n    fi\n    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- "
         "\"$current\")\n}\ncomplete -o default -F _pardal pardal");
}
