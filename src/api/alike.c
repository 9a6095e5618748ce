#include "api/alike.h"

#include "api/options.h"
#include "base/error.h"
#include "base/mix.h"
#include "base/spelling.h"
#include "io/named_data.h"

static pardal_code refuse(const PdComm *comm, const char *prefix, const char *what) {
    return pd_fail(PARDAL_ERROR_INPUT, "ranks 0 and %d differ in %s%s; pass the same on every rank",
                   comm->rank, prefix, what);
}

pardal_code pd_check_same(PdComm *comm, uint64_t value, const char *what) {
    uint64_t first = value;
    pd_broadcast(comm, &first, sizeof first);
    return pd_agree(comm, first == value ? PARDAL_OK : refuse(comm, "", what));
}

static uint64_t result_checksum(const PdRecord *result) {
    if (!result) return 0;
    uint64_t sum = pd_mix_text(pd_mix_text(1, pd_get_text(result, "fingerprint")),
                               pd_get_text(result, "command"));
    /* The last digits of lambda may depend on the rank's CPU. */
    sum = pd_mix_real(sum, (float)pd_get_number(result, "lambda"));
    return pd_mix(pd_mix_real(sum, pd_get_number(result, "n")), (uint64_t)result->target_count);
}

pardal_code pd_check_same_result(PdComm *comm, const PdRecord *result) {
    return pd_check_same(comm, result_checksum(result), "the result that they were given");
}

static pardal_code compare_options(PdComm *comm, const char *call, const PdOptions *options) {
    enum { MOST = 128 };
    struct {
        const char *prefix, *name;
    } what[MOST] = {{"the function that they call, which here is ", call},
                    {"", "the warm start"},
                    {"", "the result to resume"},
                    {"", "pardal_options_spread_duals or pardal_options_spread_path"}};
    uint64_t own[MOST] = {pd_mix_text(0, call), result_checksum(options->warm_start),
                          result_checksum(options->resume),
                          options->spreads_duals + options->spreads_path};
    int count = 4;
    for (int k = 0; count < MOST && pardal_option_field(k, "name"); k++) {
        const char *name = pardal_option_field(k, "name");
        if (pd_is_among(name, "memory|threads")) continue;
        what[count].prefix = "the option --", what[count].name = name;
        own[count++] = pd_option_checksum(options, k);
    }
    uint64_t first[MOST];
    memcpy(first, own, sizeof own);
    pd_broadcast(comm, first, sizeof first);
    int k = 0;
    while (k < count && first[k] == own[k]) k++;
    return pd_agree(comm, k == count ? PARDAL_OK : refuse(comm, what[k].prefix, what[k].name));
}

/* Each rank may have its own copy of a side file, under its own name. Once the problem is read,
 * the file may be gone, and it counts only whether one was named. */
static pardal_code compare_but_for_file_names(PdComm *comm, const char *call, PdOptions options) {
    bool reads_files = pd_is_among(call, "pardal_problem_read|pardal_inspect");
    PdArena arena = {0};
    PdNamedData named = pd_named_data(&options);
    for (int k = 0; k < PD_DATA_OPTIONS; k++)
        if (*named.at[k])
            *named.at[k] = reads_files ? pd_data_by_contents(&arena, *named.at[k]) : "";
    pardal_code code = pd_agree(comm, arena.code);
    if (!code) code = compare_options(comm, call, &options);
    pd_arena_free(&arena);
    return code;
}

pardal_code pd_agree_on_options(PdComm *comm, const char *call, PdOptions *options) {
    if (comm->size == 1) return PARDAL_OK;
    if (pd_any(comm, options->memory > 0) && options->memory == 0) options->memory = 0x1p60;
    return compare_options(comm, call, options) ? compare_but_for_file_names(comm, call, *options)
                                                : PARDAL_OK;
}
