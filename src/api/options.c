/* Setting options: each value is read and checked by the form that the table gives it. */
#include "api/options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/option_table.h"
#include "base/error.h"
#include "base/mix.h"
#include "base/number.h"
#include "base/spelling.h"
#include "base/traps.h"
#include "model/model.h"

static pardal_code refuse(const PdOption *option, const char *given) {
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

static bool store_number(const PdOption *option, void *field, double value) {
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

static pardal_code store_list(PdOptions *options, const PdOption *option, PdList *field,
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

static pardal_code store_data_of_bounds(PdOptions *options, const PdOption *option,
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

static pardal_code store(PdOptions *options, const PdOption *option, const char *text) {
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

static const PdOption *find(const pardal_options *options, const char *name) {
    for (int i = 0; options && name && i < pd_option_count; i++)
        if (strcmp(pd_option_table[i].name, name) == 0) return &pd_option_table[i];
    if (options && name)
        pd_set_message("there is no option '%s'; pardal_option_field lists them", name);
    else
        pd_set_message("the options or the option's name is NULL; pass both");
    return NULL;
}

PdOptions pd_options_or_defaults(const pardal_options *options) {
    if (options) return *options;
    PdOptions defaults = {.lambda = NAN, .sigma = NAN};
    for (int i = 0; i < pd_option_count; i++)
        if (*pd_option_table[i].fallback)
            store(&defaults, &pd_option_table[i], pd_option_table[i].fallback);
    return defaults;
}

uint64_t pd_option_checksum(const PdOptions *options, int index) {
    const void *field = (const char *)options + pd_option_table[index].offset;
    const PdList *list = field;
    const PdBoundOption *bound = field;
    switch (pd_option_table[index].form) {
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
    const PdOption *option = find(options, name);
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
    const PdOption *option = find(options, name);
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
    const PdOption *option = find(options, name);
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
