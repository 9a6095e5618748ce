#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

enum { LONGEST_WORD = 40 };

bool complain(Call *call, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call->complaint, sizeof call->complaint, format, arguments);
    va_end(arguments);
    return false;
}

static int smaller(int a, int b) {
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours. An abbreviation counts as one. */
static int distance(const char *typed, int length, const char *word) {
    int width = (int)strlen(word), edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    if (length > LONGEST_WORD || width > LONGEST_WORD) return LONGEST_WORD;
    if (length >= 3 && strncmp(typed, word, (size_t)smaller(length, width)) == 0 && length < width)
        return 1;
    for (int i = 0; i <= length; i++)
        for (int j = 0; j <= width; j++) {
            edits[i][j] = i + j;
            if (i == 0 || j == 0) continue;
            edits[i][j] = smaller(smaller(edits[i - 1][j], edits[i][j - 1]) + 1,
                                  edits[i - 1][j - 1] + (typed[i - 1] != word[j - 1]));
            if (i > 1 && j > 1 && typed[i - 1] == word[j - 2] && typed[i - 2] == word[j - 1])
                edits[i][j] = smaller(edits[i][j], edits[i - 2][j - 2] + 1);
        }
    return edits[length][width];
}

static bool refuse_command(Call *call, const char *word) {
    for (const Command *command = commands; command->name; command++)
        if (distance(word, (int)strlen(word), command->name) <= (strlen(command->name) > 3 ? 2 : 1))
            return complain(call, "there is no command '%s'; did you mean '%s'?", word,
                            command->name);
    return complain(call, "there is no command '%s'; 'pardal --help' lists them", word);
}

static bool refuse_option(Call *call, const char *argument) {
    const char *name = argument + strspn(argument, "-"), *nearest = NULL;
    int length = (int)strcspn(name, "="), shown = (int)strcspn(argument, "="),
        least = 2 * (length < 6 ? 2 : 4);
    Option option;
    for (int k = 0; option_at(k, &option); k++) {
        int score = 2 * distance(name, length, option.name) +
                    (call->command && !takes_option(call->command, &option));
        if (score < least) least = score, nearest = option.name;
    }
    if (nearest)
        return complain(call, "there is no option %.*s; did you mean --%s?", shown, argument,
                        nearest);
    return complain(call, "there is no option %.*s; 'pardal %s --help' lists them", shown, argument,
                    call->command ? call->command->name : "COMMAND");
}

/* The value that is part of the argument, "" if there is none, or NULL for another option. */
static const char *match(const Option *option, const char *argument) {
    if (option->letter && argument[1] == option->letter &&
        (!argument[2] || option->name[0] == 'o' || strchr("0123456789", argument[2])))
        return strncmp(argument + 1, "out", 3) == 0 && !strchr(argument, '.') ? NULL : argument + 2;
    size_t length = strlen(option->name);
    if (argument[1] != '-' || strncmp(argument + 2, option->name, length) != 0) return NULL;
    return argument[2 + length] == '=' || !argument[2 + length] ? argument + 2 + length : NULL;
}

static bool keep_value(Call *call, int option, const char *value) {
    const char *earlier = call->values[option];
    call->values[option] = value;
    if (!earlier || strcmp(earlier, value) == 0) return true;
    if (call->repeat_count == MOST_REPEATS)
        return complain(call, "options are repeated more than %d times; give fewer", MOST_REPEATS);
    call->repeats[call->repeat_count++] = (Repeat){option, earlier};
    return true;
}

static bool take_option(Call *call, int argc, char **argv, int *next) {
    const char *argument = argv[(*next)++];
    Option option;
    for (int k = 0; k < MOST_OPTIONS && option_at(k, &option); k++) {
        const char *attached = match(&option, argument);
        if (!attached) continue;
        if (!*option.value && *attached)
            return complain(call, "--%s takes no value; give it alone, or leave it out",
                            option.name);
        if (*option.value && !*attached && (*next == argc || strncmp(argv[*next], "--", 2) == 0))
            return complain(call, "--%s needs a value: %s", option.name, option.value);
        const char *value = !*option.value ? "true"
                            : *attached    ? attached + (*attached == '=')
                                           : argv[(*next)++];
        return *value ? keep_value(call, k, value)
                      : complain(call, "--%s needs a value: %s", option.name, option.value);
    }
    return refuse_option(call, argument);
}

static bool check_against_command(Call *call, int operands) {
    const Command *command = call->command;
    if (!command)
        return complain(call, "no command was given; try 'pardal solve PROBLEM --lambda-ratio "
                              "0.1', or 'pardal --help'");
    Option option;
    for (int k = 0; option_at(k, &option); k++)
        if (call->values[k] && !takes_option(command, &option))
            return complain(call, "%s does not take --%s, which is for: %s; see 'pardal %s --help'",
                            command->name, option.name, option.commands, command->name);
    if (operands != command->operand_count)
        return complain(call, "%s takes %d file name(s), not %d; usage: pardal %s %s [OPTION...]",
                        command->name, command->operand_count, operands, command->name,
                        command->operands);
    return true;
}

bool parse_arguments(Call *call, int argc, char **argv) {
    int operands = 0;
    bool only_operands = false, wants_help = false;
    for (int next = 1; next < argc;) {
        const char *argument = argv[next];
        if (!only_operands && strcmp(argument, "--") == 0) {
            only_operands = true;
        } else if (!only_operands && argument[0] == '-' && argument[1]) {
            if (!take_option(call, argc, argv, &next)) return false;
            continue;
        } else if (call->command) {
            if (operands < 2) call->operands[operands] = argument;
            operands++;
        } else if (strcmp(argument, "help") == 0) {
            wants_help = true;
        } else {
            for (const Command *command = commands; command->name; command++)
                if (strcmp(argument, command->name) == 0) call->command = command;
            if (!call->command) return refuse_command(call, argument);
        }
        next++;
    }
    call->help = wants_help || given(call, "help");
    call->json = given(call, "json");
    call->quiet = given(call, "quiet");
    call->verbose = given(call, "verbose");
    return call->help || given(call, "version") || check_against_command(call, operands);
}

static bool takes_all_given(const Call *call, const char *name) {
    Option option;
    for (int k = 0; option_at(k, &option); k++)
        if (call->values[k] && strstr(option.commands, "info") != option.commands &&
            !strstr(option.commands, name))
            return false;
    return true;
}

/* The fit whose memory counts: the command's own, or the first that takes the options of info. */
static const char *fit_in_view(const Call *call) {
    static const char *const fits[] = {"solve", "path", "cv"};
    if (given(call, "command")) return given(call, "command");
    bool is_info = strcmp(call->command->name, "info") == 0;
    for (size_t k = 0; k < sizeof fits / sizeof *fits; k++) {
        bool lacks_held_out_rows =
            strcmp(fits[k], "path") == 0 && given(call, "patience") && !given(call, "validation");
        if (is_info ? takes_all_given(call, fits[k]) && !lacks_held_out_rows
                    : strcmp(call->command->name, fits[k]) == 0)
            return fits[k];
    }
    return fits[0];
}

static bool accumulates(const char *name) {
    return strcmp(name, "covariates") == 0;
}

/* 0.1 and 1e-1 are one value, unless they name something. */
static bool is_same_value(const Option *option, const char *a, const char *b) {
    if (strcmp(a, b) == 0) return true;
    if (strlen(option->value) > 1 && strstr("DATA FILE RESULT LABEL NAME", option->value))
        return false;
    char *a_end = NULL, *b_end = NULL;
    return strtold(a, &a_end) == strtold(b, &b_end) && !*a_end && !*b_end;
}

void warn_of_repeats(Call *call) {
    Option option;
    for (const Repeat *repeat = call->repeats; repeat < call->repeats + call->repeat_count;
         repeat++) {
        const char *last = call->values[repeat->option];
        if (option_at(repeat->option, &option) && !accumulates(option.name) &&
            !is_same_value(&option, repeat->value, last))
            say(call, "warning", "--%s is given more than once: '%s' is used, and '%s' is ignored",
                option.name, last, repeat->value);
    }
}

static pardal_code apply_option(Call *call, int option) {
    const char *name = pardal_option_field(option, "name");
    if (!accumulates(name)) return pardal_options_set(call->options, name, call->values[option]);
    pardal_code code = PARDAL_OK;
    for (int k = 0; k < call->repeat_count && !code; k++)
        if (call->repeats[k].option == option)
            code = pardal_options_add(call->options, name, call->repeats[k].value);
    return code ? code : pardal_options_add(call->options, name, call->values[option]);
}

bool apply_options(Call *call) {
    pardal_code code = pardal_options_create(&call->options);
    for (int k = 0; !code && pardal_option_field(k, "name"); k++)
        if (call->values[k]) code = apply_option(call, k);
    if (!code) code = pardal_options_set(call->options, "command", fit_in_view(call));
    if (!code) code = pardal_options_check(call->options, call->command->name);
    if (code) return complain(call, "%s", pardal_error_message());
    pardal_options_spread_path(call->options);
    pardal_options_set_monitor(call->options, monitor, call);
    return true;
}
