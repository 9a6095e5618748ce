/* The pardal command. It is a client of pardal.h, and has its ranks from base/world.h. */
#ifndef PARDAL_CLI_H
#define PARDAL_CLI_H

#include <stdbool.h>
#include <stdio.h>

#include "base/world.h"
#include "pardal.h"

enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_BAD_INPUT = 2,
    EXIT_NOT_REACHED = 3,
    EXIT_STOPPED = 75
};
enum { MOST_OPTIONS = 96, MOST_REPEATS = 1000 };

typedef struct Call Call;

typedef struct {
    const char *name, *operands, *purpose;
    int operand_count;
    int (*run)(Call *call); /* returns the exit code */
    const char *examples;
} Command;

typedef struct {
    const char *name, *value, *fallback, *commands, *help;
    char letter;
} Option;

/* A value of an option that the command line gives again, further on. */
typedef struct {
    int option;
    const char *value;
} Repeat;

/* One run of the program. */
struct Call {
    const Command *command;
    const char *operands[2];
    const char *values[MOST_OPTIONS]; /* by option; "true" for a switch that is on */
    Repeat repeats[MOST_REPEATS];
    int repeat_count;
    pardal_options *options;
    const char *output;
    bool speaks; /* one rank prints */
    bool help, json, quiet, verbose;
    double started;
    char complaint[8192]; /* about the command line */

    /* The state of the log. */
    double last_progress, last_row;
    const char *task;
    bool task_finished, line_open, table_open;
};

/* table.c: the commands, and the library's options followed by the command's own. */
extern const Command commands[];
bool option_at(int index, Option *option);
bool takes_option(const Command *command, const Option *option);
/* NULL if it was not given. */
const char *given(const Call *call, const char *name);

/* arguments.c. False leaves a complaint. */
bool parse_arguments(Call *call, int argc, char **argv);
bool apply_options(Call *call);
/* Once it is known which rank speaks. */
void warn_of_repeats(Call *call);
bool complain(Call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* help.c */
void print_help(const Command *command);
void print_manual(void);
void print_completion(void);

/* launch.c */
bool was_launched(void);
/* Starts MPI. False after printing what is wrong with the launch. */
bool start_mpi(int *argc, char ***argv);
void catch_signals(void);
bool was_signalled(void);

/* log.c: standard error. */
int monitor(const pardal_event *event, void *context);
void say(Call *call, const char *label, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Prints the library's message, and returns the exit code for `code`. */
int fail(Call *call, pardal_code code);

/* text.c: users' text stays text. */
void print_plain(FILE *stream, const char *text);
void print_json_text(const char *text);
void print_csv_text(const char *text);
/* The shortest form that reads back the same. */
void print_exact(double value);
/* One line of a summary. */
void print_field(const char *label, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Such as "1.5 GiB"; the text lasts until the next call. */
const char *bytes_text(double bytes);
void print_bytes(const char *label, double bytes, const char *note);
const char *text_of(const pardal_result *result, const char *name);

/* json.c. The extra values end with a NULL name; `more` prints further members, and may be NULL. */
typedef struct {
    const char *name, *text;
    double number;
} Extra;
void print_json(const pardal_result *result, const Extra *extras,
                void (*more)(const pardal_result *result));
/* The same, with no targets and no end of line. */
void print_json_object(const pardal_result *result, const Extra *extras,
                       void (*more)(const pardal_result *result));
void print_json_number(double value);

/* summary.c */
void print_summary(const pardal_result *result, bool whole_path);
void print_gap(double gap, double tol);
/* How they were matched, and what was missing; nothing if there is nothing to say. */
/* 0 for a result that has no list of them. */
int64_t count_outputs(const pardal_result *result);
const char *output_name_at(const pardal_result *result, int64_t output);
void print_samples(const pardal_result *result);

/* test_figures.c */
void print_test_figures(const pardal_result *result);
/* The figure that a table shows of the test samples, as a key and a heading; NULL without any. */
typedef struct {
    const char *key, *heading;
} Figure;
Figure main_test_figure(const pardal_result *result);
/* Its value, and that of the covariates alone, as two columns. */
void print_test_columns(const pardal_result *result, Figure figure);

/* targets.c: a result of many, or the report on one. `all` lists every target, however many. */
bool has_targets(const pardal_result *result);
void print_json_targets(const pardal_result *result);
void print_target_table(const pardal_result *result, bool all);
void print_targets_summary(const pardal_result *result, bool all);

/* One file per command; solve, path and cv share fit.c. */
int run_solve(Call *call);
int run_path(Call *call);
int run_cv(Call *call);
int run_predict(Call *call);
int run_verify(Call *call);
int run_info(Call *call);
int run_generate(Call *call);
/* fit.c. -o, or else NAME + suffix in the current folder; the text lasts until the next call. */
const char *output_name(const Call *call, const char *input, const char *suffix);

#endif
