#include "io/copies.h"

#include <sys/statvfs.h>

#include "base/error.h"
#include "base/mix.h"
#include "base/spelling.h"
#include "base/vector.h"
#include "io/data.h"

/* An A of up to so many bytes is compared whole. */
enum { WHOLE_BYTES = 32 << 20 };
/* So many bytes of it are read at once, or as many as so many float64 columns if that is more. */
enum { PIECE_BYTES = 2 << 20, PIECE_COLUMNS = 8 };
/* A larger A has one piece compared, in enough runs to meet every chromosome. */
enum { MOST_RUNS = 256 };
enum { VECTOR_PIECE = 1 << 17 };

/* Equal for one file. Nodes may number a shared file system differently, which costs a reading. */
static uint64_t mix_identity(uint64_t state, const char *path) {
    struct stat file;
    struct statvfs system;
    if (stat(path, &file) != 0 || statvfs(path, &system) != 0) return state;
    const uint64_t marks[] = {system.f_fsid,
                              file.st_dev,
                              file.st_ino,
                              (uint64_t)file.st_size,
                              (uint64_t)file.st_ctim.tv_sec,
                              (uint64_t)file.st_ctim.tv_nsec};
    return pd_mix_bytes(state, marks, sizeof marks);
}

static bool differs_from_rank_0(PdComm *comm, uint64_t value) {
    uint64_t first = value;
    pd_broadcast(comm, &first, sizeof first);
    return value != first;
}

/* Rank 0 reads if any other must. */
static bool must_read(PdComm *comm, bool has_other_file) {
    return pd_any(comm, has_other_file) && (has_other_file || comm->rank == 0);
}

/* A checksum of 0 stands for a rank that read nothing. */
static pardal_code compare(PdReading *reading, uint64_t checksum, const char *file,
                           const char *what) {
    PdComm *comm = &reading->problem->comm;
    pardal_code code = pd_reading_agree(reading);
    if (code) return code;
    uint64_t first = checksum;
    pd_broadcast(comm, &first, sizeof first);
    return pd_agree(comm, first && checksum && checksum != first
                              ? pd_fail(PARDAL_ERROR_INPUT,
                                        "%s differs from rank 0's copy in %s, so one of them is "
                                        "stale; copy it to every node again, or use a file that "
                                        "all nodes share",
                                        file, what)
                              : PARDAL_OK);
}

/* Runs from the first column to the last. Each costs as much as `grain` columns, so they are kept
 * to a part of what loading reads, unless the fewest would pass over the whole file anyway. */
static PdSelection spread_out(PdArena *arena, int64_t count, int64_t n, int64_t grain, int ranks) {
    enum { FEWEST_RUNS = 4 };
    int64_t runs = pd_min(MOST_RUNS, count);
    if (FEWEST_RUNS * grain < n) runs = pd_min(runs, pd_max(FEWEST_RUNS, n / ranks / (2 * grain)));
    int64_t length = count / runs;
    int64_t *ids = pd_allocate_integers(arena, runs * length);
    for (int64_t run = 0; ids && run < runs; run++)
        for (int64_t k = 0; k < length; k++)
            ids[run * length + k] = pd_part_start(n - length, (int)run, (int)runs - 1) + k;
    return (PdSelection){0, runs * length, ids};
}

/* A sparse column's entries may be stored in any order, and its zeros or not. */
static uint64_t checksum_of_columns(PdArrays arrays, int64_t m, int64_t count) {
    size_t size = pd_type_size(arrays.format.type);
    if (!arrays.format.sparse)
        return pd_mix_bytes(0, arrays.values,
                            (size_t)count * pd_column_bytes(arrays.format.type, m));
    const int64_t *starts = arrays.starts;
    const int32_t *rows = arrays.rows;
    uint64_t sum = 1;
    for (int64_t j = 0; j < count; j++)
        for (int64_t k = starts[j]; k < starts[j + 1]; k++) {
            uint64_t bits[2] = {0};
            memcpy(bits, (const char *)arrays.values + (size_t)k * size, size);
            if (bits[0] || bits[1])
                sum += pd_mix_bytes(pd_mix((uint64_t)j, (uint64_t)rows[k]), bits, sizeof bits);
        }
    return sum;
}

static uint64_t checksum_of_piece(PdReading *reading, PdWatch *watch, PdSelection columns) {
    const PdSource *source = reading->problem->source;
    if (pd_scope_code(&reading->scope) || !pd_watch_advance(watch, 0)) return 0;
    PdArena arena = {0};
    PdArrays arrays = {0};
    pardal_code code = source->kind->read_columns(
        source, &arena, (PdColumnRequest){.columns = columns, .watch = watch}, &arrays);
    bool is_whole = !code && !watch->code && !watch->other_failed;
    uint64_t sum = is_whole ? checksum_of_columns(arrays, source->m, columns.count) : 0;
    /* To predict, each rank searches a part of the names. Variants are found by rank 0. */
    const char **names = NULL;
    if (is_whole && reading->problem->support_only && source->names && !pd_holds_variants(source))
        code = source->kind->read_names(source, &arena, columns, &names);
    for (int64_t k = 0; names && !code && k < columns.count; k++) sum = pd_mix_text(sum, names[k]);
    pd_arena_free(&arena);
    pd_scope_fail(&reading->scope, code);
    return sum;
}

static uint64_t checksum_of_matrix(PdReading *reading, PdWatch *watch, int64_t grain) {
    const PdSource *source = reading->problem->source;
    int64_t n = source->n, m = source->m;
    int64_t each =
                source->format.sparse ? 12 * m : (int64_t)pd_column_bytes(source->format.type, m),
            count = pd_max(PIECE_BYTES, 8 * m * PIECE_COLUMNS) / pd_max(each, 8);
    bool is_large = n > pd_max(count, WHOLE_BYTES / pd_max(each, 8));
    PdSelection sample = is_large
                             ? spread_out(&reading->scope.arena, count, n, grain, watch->comm->size)
                             : (PdSelection){0, n, NULL};
    watch->total = (double)m * (double)sample.count;
    if (is_large) return checksum_of_piece(reading, watch, sample);
    uint64_t sum = 0;
    for (int64_t first = 0; first < n; first += count)
        sum = pd_mix(sum, checksum_of_piece(reading, watch,
                                            (PdSelection){first, pd_min(count, n - first), NULL}));
    return sum;
}

/* A rank may lack a vector that only rank 0 uses. */
static uint64_t checksum_of_vector(PdReading *reading, const char *data, const char *option) {
    const PdSource *source = reading->problem->source;
    uint64_t sum = 0;
    pardal_code code = PARDAL_OK;
    /* The first piece is one entry, which tells the length. */
    for (int64_t first = 0, length = 1; first < length && !code;) {
        PdArena arena = {0};
        PdSelection piece = {first, pd_min(VECTOR_PIECE, length - first), NULL};
        PdVector part = {0};
        code = source->kind->read_vector(source, &arena, data, option, piece, &part);
        const double *numbers = part.parts ? part.parts : part.numbers;
        for (int64_t k = 0; k < (part.parts ? 2 : 1) * part.count && !code; k++)
            sum = part.texts ? pd_mix_text(sum, part.texts[k])
                             : pd_mix_real(sum, isnan(numbers[k]) ? NAN : numbers[k]);
        first += piece.count, length = part.length;
        pd_arena_free(&arena);
    }
    if (code != PARDAL_ERROR_INPUT) pd_scope_fail(&reading->scope, code);
    return code ? 0 : sum;
}

pardal_code pd_compare_problem_copies(PdReading *reading) {
    const PdSource *source = reading->problem->source;
    PdComm *comm = &reading->problem->comm;
    if (comm->size == 1) return PARDAL_OK;
    PdPlacement placement = {0};
    pd_scope_fail(&reading->scope, source->kind->locate(source, &reading->scope.arena, &placement));
    pardal_code code = pd_reading_agree(reading);
    if (code) return code;
    uint64_t identity = mix_identity(0, source->path);
    for (int64_t k = 0; k < placement.count; k++)
        identity = mix_identity(identity, placement.extents[k].file);
    /* These keep their numbers in files that the placement does not list. */
    bool hides_files = pd_is_among(source->storage, "virtual|external");
    bool reads = must_read(comm, differs_from_rank_0(comm, identity) || hides_files);
    pd_broadcast(comm, &placement.grain, sizeof placement.grain);
    PdWatch watch = {comm, reading->options, "comparing the nodes' copies", .started = pd_clock()};
    pd_watch_begin(&watch);
    uint64_t checksum = reads ? checksum_of_matrix(reading, &watch, placement.grain) : 0;
    code = pd_watch_end(&watch, pd_scope_code(&reading->scope));
    if (!code) code = compare(reading, checksum, source->path, "the columns of A");
    /* Only rank 0's target is used, but it is cheap, and may show what the sample missed. */
    if (code || !source->target || pd_holds_variants(source)) return code;
    reads = reads && pd_is_own_data(source->target);
    return compare(reading, reads ? checksum_of_vector(reading, source->target, "target") : 0,
                   source->path, source->target);
}

pardal_code pd_compare_vector_copies(PdReading *reading, const char *data, const char *option) {
    PdComm *comm = &reading->problem->comm;
    if (comm->size == 1 || pd_decide(comm, pd_names_text_table(data))) return PARDAL_OK;
    size_t length = pd_data_file_length(data);
    const char *file = length ? pd_sprintf(&reading->scope.arena, "%.*s", (int)length, data)
                              : reading->problem->source->path;
    bool reads = must_read(comm, differs_from_rank_0(comm, mix_identity(0, file)));
    return compare(reading, reads ? checksum_of_vector(reading, data, option) : 0, file,
                   pd_sprintf(&reading->scope.arena, "--%s", option));
}
