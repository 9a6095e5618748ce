#include "base/record.h"

#include <math.h>
#include <string.h>

pardal_code pd_record_create(PdRecord **record) {
    PdArena arena = {0};
    *record = pd_allocate(&arena, 1, sizeof **record);
    if (!*record) return PARDAL_ERROR_MEMORY;
    (*record)->arena = arena;
    return PARDAL_OK;
}

static void free_record(PdRecord *record) {
    if (!record) return;
    PdArena arena = record->arena;
    pd_arena_free(&arena);
}

void pd_record_destroy(PdRecord *record) {
    if (!record) return;
    for (int64_t k = 0; k < record->target_count; k++) free_record(record->targets[k]);
    free_record(record);
}

pardal_code pd_record_copy(const PdRecord *record, PdRecord **copy) {
    pardal_code code = pd_record_create(copy);
    if (code) return code;
    for (const PdEntry *entry = record->entries; entry; entry = entry->next) {
        PdEntry *own = pd_put_entry(*copy, entry);
        PdSpreadTable *table = own && own->kind == PD_SPREAD ? own->values : NULL;
        if (table)
            table->values = pd_duplicate(&(*copy)->arena, table->values, table->rows * table->share,
                                         sizeof(double));
    }
    return (*copy)->arena.code;
}

pardal_code pd_record_take_targets(PdRecord *record, int64_t count) {
    record->targets = pd_allocate(&record->arena, count, sizeof(PdRecord *));
    record->target_count = record->targets ? count : 0;
    return record->arena.code;
}

static char **copy_texts(PdArena *arena, const char *const *texts, int64_t count) {
    int64_t bytes = 0;
    for (int64_t i = 0; i < count; i++) bytes += (int64_t)strlen(texts[i]) + 1;
    char **copies = pd_allocate(arena, count, sizeof *copies);
    char *next = pd_allocate(arena, bytes, 1);
    if (!next) return NULL;
    for (int64_t i = 0; i < count; i++) {
        copies[i] = next;
        next = stpcpy(next, texts[i]) + 1;
    }
    return copies;
}

PdEntry *pd_put_entry(PdRecord *record, const PdEntry *entry) {
    PdArena *arena = &record->arena;
    PdEntry *copy = pd_duplicate(arena, entry, 1, sizeof *entry);
    char *name = pd_duplicate_text(arena, entry->name);
    void *values = entry->kind == PD_TEXT
                       ? copy_texts(arena, entry->values, entry->count)
                       : pd_duplicate(arena, entry->values, entry->count,
                                      entry->kind == PD_SPREAD ? sizeof(PdSpreadTable) : 8);
    if (arena->code) return NULL;
    PdEntry **link = &record->entries;
    while (*link && strcmp((*link)->name, name) != 0) link = &(*link)->next;
    copy->name = name;
    copy->values = values;
    copy->next = *link ? (*link)->next : NULL;
    *link = copy;
    return copy;
}

static void *put(PdRecord *record, const char *name, PdKind kind, int dimensions,
                 const void *values, int64_t count) {
    PdEntry entry = {NULL, name, kind, dimensions, count, 0, (void *)values, false};
    PdEntry *copy = pd_put_entry(record, &entry);
    return copy ? copy->values : NULL;
}

void pd_put_real(PdRecord *record, const char *name, double value) {
    put(record, name, PD_REAL, 0, &value, 1);
}

void pd_put_integer(PdRecord *record, const char *name, int64_t value) {
    put(record, name, PD_INTEGER, 0, &value, 1);
}

void pd_put_text(PdRecord *record, const char *name, const char *value) {
    put(record, name, PD_TEXT, 0, &value, 1);
}

double *pd_put_reals(PdRecord *record, const char *name, const double *values, int64_t count) {
    return put(record, name, PD_REAL, 1, values, count);
}

int64_t *pd_put_integers(PdRecord *record, const char *name, const int64_t *values, int64_t count) {
    return put(record, name, PD_INTEGER, 1, values, count);
}

double *pd_put_table(PdRecord *record, const char *name, int64_t rows, int64_t width) {
    PdEntry *copy =
        pd_put_entry(record, &(PdEntry){NULL, name, PD_REAL, 2, rows * width, width, NULL, false});
    return copy ? copy->values : NULL;
}

void pd_put_texts(PdRecord *record, const char *name, const char *const *values, int64_t count) {
    put(record, name, PD_TEXT, 1, values, count);
}

void pd_put_spread(PdRecord *record, const char *name, const PdSpreadTable *table) {
    put(record, name, PD_SPREAD, 2, table, 1);
}

const PdSpreadTable *pd_get_spread(const PdRecord *record, const char *name) {
    const PdEntry *entry = pd_get(record, name);
    return entry && entry->kind == PD_SPREAD ? entry->values : NULL;
}

const PdEntry *pd_get(const PdRecord *record, const char *name) {
    const PdEntry *entry = record && name ? record->entries : NULL;
    while (entry && strcmp(entry->name, name) != 0) entry = entry->next;
    return entry;
}

const void *pd_get_values(const PdRecord *record, const char *name, PdKind kind, int64_t *count) {
    const PdEntry *entry = pd_get(record, name);
    const PdSpreadTable *table = entry && entry->kind == PD_SPREAD ? entry->values : NULL;
    if (table && table->ranks == 1 && kind == PD_REAL) {
        if (count) *count = table->rows * table->width;
        return table->values;
    }
    bool found = entry && entry->kind == kind;
    if (count) *count = found ? entry->count : 0;
    return found ? entry->values : NULL;
}

double pd_get_number(const PdRecord *record, const char *name) {
    const PdEntry *entry = pd_get(record, name);
    if (!entry || entry->dimensions > 0 || entry->kind == PD_TEXT) return NAN;
    return entry->kind == PD_REAL ? *(double *)entry->values : (double)*(int64_t *)entry->values;
}

const char *pd_get_text(const PdRecord *record, const char *name) {
    const PdEntry *entry = pd_get(record, name);
    return entry && entry->dimensions == 0 && entry->kind == PD_TEXT ? *(char **)entry->values
                                                                     : NULL;
}

void pd_keep_on_rank_0(PdRecord *record, const char *name) {
    for (PdEntry *entry = record->entries; entry; entry = entry->next)
        entry->rank_0_only |= strcmp(entry->name, name) == 0;
}

static bool is_shared(const PdEntry *entry) {
    return !entry->rank_0_only && entry->kind != PD_SPREAD &&
           (entry->kind != PD_TEXT || entry->dimensions == 0);
}

static const void *payload(const PdEntry *entry, size_t *bytes) {
    const void *start = entry->kind == PD_TEXT ? *(char **)entry->values : entry->values;
    *bytes = entry->kind == PD_TEXT ? strlen(start) + 1 : (size_t)entry->count * 8;
    return start;
}

/* An entry travels as itself, its name and its payload. With no `buffer`, only measures. */
static int64_t flatten(const PdRecord *record, char *buffer) {
    size_t used = 0;
    for (const PdEntry *entry = record->entries; entry; entry = entry->next) {
        if (!is_shared(entry)) continue;
        size_t bytes = 0, name_bytes = strlen(entry->name) + 1;
        const void *start = payload(entry, &bytes);
        if (buffer) {
            memcpy(buffer + used, entry, sizeof *entry);
            memcpy(buffer + used + sizeof *entry, entry->name, name_bytes);
            memcpy(buffer + used + sizeof *entry + name_bytes, start, bytes);
        }
        used += sizeof *entry + name_bytes + bytes;
    }
    return (int64_t)used;
}

static void unflatten(PdRecord *record, char *buffer, int64_t size) {
    for (char *next = buffer; next < buffer + size;) {
        PdEntry entry;
        memcpy(&entry, next, sizeof entry);
        entry.name = next + sizeof entry;
        next += sizeof entry + strlen(entry.name) + 1;
        entry.values = entry.kind == PD_TEXT ? (void *)&next : next;
        pd_put_entry(record, &entry);
        size_t bytes = 0;
        payload(&entry, &bytes);
        next += bytes;
    }
}

pardal_code pd_record_share(PdComm *comm, PdRecord *record) {
    int64_t size = comm->rank == 0 ? flatten(record, NULL) : 0;
    pd_broadcast(comm, &size, sizeof size);
    char *buffer = pd_allocate(&record->arena, size, 1);
    pardal_code code = pd_agree(comm, record->arena.code);
    if (code) return code;
    if (comm->rank == 0) flatten(record, buffer);
    pd_broadcast(comm, buffer, (size_t)size);
    if (comm->rank != 0) unflatten(record, buffer, size);
    pd_free(&record->arena, buffer);
    return pd_agree(comm, record->arena.code);
}

pardal_code pd_record_finish(PdComm *comm, PdRecord **record, pardal_code code) {
    if (!code) code = pd_agree(comm, (*record)->arena.code);
    if (code) pd_record_destroy(*record);
    if (code) *record = NULL;
    return code;
}
