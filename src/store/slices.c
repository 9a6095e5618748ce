#include "store/slices.h"

#include <math.h>
#include <stdlib.h>

#include "base/exchange.h"
#include "store/kinds/kind.h"

/* A rank sends about this much at once, which bounds its buffer. */
static const double message_bytes = 16e6;

typedef struct {
    int64_t id, place;
} Key;

/* Columns that came together, and are freed together. A set that wants under half of them has
 * those sent again, so what is held is never more than twice what is used. */
typedef struct PdShipment {
    PdArena arena;
    struct PdShipment *next;
    int holders;
    int64_t count;
    Key *keys;            /* by ID */
    const char **entries; /* by place; NULL where this rank reads its own column */
} Shipment;

/* Stands just before a slice's entries, which start a cache line if it is dense. */
typedef struct {
    int count;
    uint8_t type, row_type, is_sparse, unused;
} Header;

static size_t round_up(size_t bytes, size_t multiple) {
    return (bytes + multiple - 1) / multiple * multiple;
}

static size_t entries_at(size_t position, const PdColumn *column) {
    return round_up(position + sizeof(Header),
                    column->stored.rows ? sizeof(Header) : PD_LINE_BYTES);
}

static size_t value_room(const PdColumn *slice) {
    return round_up(pd_value_bytes(slice), sizeof(Header));
}

/* Sparse rows keep the numbers that they had in the whole column. */
static PdColumn view_of(PdColumn column, int first, int end) {
    if (column.stored.rows) {
        first = pd_stored_before(&column, first), end = pd_stored_before(&column, end);
        column.stored.rows = (const char *)column.stored.rows +
                             (size_t)first * pd_index_size(column.stored.row_type);
    }
    if (end > first)
        column.stored.values =
            (const char *)column.stored.values + pd_column_bytes(column.stored.type, first);
    column.stored.count = end - first;
    return column;
}

static bool is_read_in_place(const PdSpace *space, int owner, const PdColumn *column) {
    return owner == space->parts->rank && (!column->stored.rows || space->first == 0);
}

/* Returns where it ends. With no `message`, it only measures. */
static size_t pack(const PdSpace *space, int rank, const PdColumn *column, char *message,
                   size_t position) {
    int first = pd_first_row(space->m, rank, space->parts->size);
    PdColumn view = view_of(*column, first, pd_first_row(space->m, rank + 1, space->parts->size)),
             slice = view;
    slice.stored.row_type = PARDAL_INDEX32;
    size_t at = entries_at(position, column), rows_at = at + value_room(&slice);
    if (message) {
        Header header = {slice.stored.count, slice.stored.type, PARDAL_INDEX32,
                         slice.stored.rows != NULL, 0};
        memcpy(message + at - sizeof header, &header, sizeof header);
        if (header.count) memcpy(message + at, view.stored.values, pd_value_bytes(&view));
        int32_t *rows = (int32_t *)(message + rows_at);
        for (int k = 0; k < header.count && header.is_sparse; k++)
            rows[k] = pd_stored_row(&view, k) - first;
    }
    return rows_at + pd_row_bytes(&slice);
}

static void point_at(PdColumn *column, const char *entries) {
    Header header;
    memcpy(&header, entries - sizeof header, sizeof header);
    column->stored.kind = pd_kind_for((PdFormat){header.type, header.is_sparse});
    column->stored.count = header.count;
    column->stored.type = header.type, column->stored.row_type = header.row_type;
    column->stored.values = entries;
    column->stored.rows = header.is_sparse ? entries + value_room(column) : NULL;
}

/* The columns that must travel, and how far that has come. */
typedef struct {
    PdArena arena;
    const PdSpace *space;
    PdColumn *columns;
    int64_t *lacking, *first; /* their places in the request, and where each rank's start */
    int64_t done, step;       /* of each rank's */
    int64_t *starts;          /* of the parts of a message: two lists, sent and received */
    char *message;
    size_t room;
} Transfer;

static int64_t end_of_step(const Transfer *transfer, int owner) {
    return pd_min(transfer->first[owner] + transfer->done + transfer->step,
                  transfer->first[owner + 1]);
}

static size_t pack_all(const Transfer *transfer, char *message) {
    const PdSpace *space = transfer->space;
    int own = space->parts->rank;
    size_t position = 0;
    for (int rank = 0; rank < space->parts->size; rank++) {
        for (int64_t k = transfer->first[own] + transfer->done; k < end_of_step(transfer, own);
             k++) {
            const PdColumn *column = &transfer->columns[transfer->lacking[k]];
            if (!is_read_in_place(space, rank, column))
                position = pack(space, rank, column, message, position);
        }
        position = round_up(position, PD_LINE_BYTES);
        transfer->starts[rank + 1] = (int64_t)(position / PD_LINE_BYTES);
    }
    return position;
}

static pardal_code ship_some(Transfer *transfer, Shipment *shipment) {
    const PdSpace *space = transfer->space;
    size_t bytes = pack_all(transfer, NULL);
    if (bytes > transfer->room) {
        pd_free(&transfer->arena, transfer->message);
        transfer->message = pd_allocate(&transfer->arena, (int64_t)(transfer->room = bytes), 1);
    }
    if (transfer->message) pack_all(transfer, transfer->message);
    int64_t *arrivals = transfer->starts + space->parts->size + 1;
    PdItems lines = {transfer->message, 0, PD_LINE_BYTES};
    if (!shipment->arena.code) shipment->arena.code = transfer->arena.code;
    pardal_code code =
        pd_exchange_runs(space->parts, &shipment->arena, lines, transfer->starts, &lines, arrivals);
    for (int owner = 0; owner < space->parts->size && !code; owner++) {
        size_t position = (size_t)arrivals[owner] * PD_LINE_BYTES;
        for (int64_t k = transfer->first[owner] + transfer->done; k < end_of_step(transfer, owner);
             k++) {
            PdColumn slice = transfer->columns[transfer->lacking[k]];
            if (is_read_in_place(space, owner, &slice)) continue;
            position = entries_at(position, &slice);
            point_at(&slice, shipment->entries[k] = (const char *)lines.items + position);
            position += value_room(&slice) + pd_row_bytes(&slice);
        }
    }
    return code;
}

/* Sets `entries` for the wanted columns that are in the shipment and have none yet, unless it only
 * counts them. */
static int64_t match(const Shipment *shipment, Key *wanted, int64_t count, const char **entries) {
    int64_t matched = 0;
    for (int64_t k = 0, own = 0; k < count && own < shipment->count; k++) {
        while (own + 1 < shipment->count && shipment->keys[own].id < wanted[k].id) own++;
        if (wanted[k].place < 0 || shipment->keys[own].id != wanted[k].id) continue;
        matched++;
        if (!entries) continue;
        entries[wanted[k].place] = shipment->entries[shipment->keys[own].place];
        wanted[k].place = -1;
    }
    return matched;
}

static void hold_shipment(PdSliceHold *hold, Shipment *shipment) {
    shipment->holders++;
    hold->shipments[hold->count++] = shipment;
}

/* Sends the wanted columns that are still unmatched, as a new shipment that `hold` holds. */
static pardal_code ship(PdSliceHold *hold, Transfer *transfer, const PdSliceRequest *request,
                        const Key *wanted, int64_t count) {
    PdComm *comm = transfer->space->parts;
    int64_t lacking = 0, most = 0;
    for (int64_t k = 0; k < count; k++)
        if (wanted[k].place >= 0) transfer->lacking[lacking++] = wanted[k].place;
    if (lacking == 0) return PARDAL_OK;
    qsort(transfer->lacking, (size_t)lacking, sizeof(int64_t), pd_compare_integers);
    for (int64_t rank = 0, k = 0; rank < comm->size; rank++) {
        while (k < lacking && transfer->lacking[k] < request->first[rank + 1]) k++;
        transfer->first[rank + 1] = k;
        most = pd_max(most, k - transfer->first[rank]);
    }
    PdArena arena = {0};
    Shipment *shipment = pd_allocate(&arena, 1, sizeof *shipment);
    Key *keys = pd_allocate(&arena, lacking, sizeof *keys);
    const char **entries = pd_allocate(&arena, lacking, sizeof *entries);
    pardal_code code = pd_agree(comm, entries ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (code) {
        pd_arena_free(&arena);
        return code;
    }
    *shipment = (Shipment){arena, hold->slices->shipments, 0, lacking, keys, entries};
    hold_shipment(hold, hold->slices->shipments = shipment);
    for (int64_t k = 0; k < lacking; k++) keys[k] = (Key){request->id[transfer->lacking[k]], k};
    qsort(keys, (size_t)lacking, sizeof *keys, pd_compare_integers);
    transfer->step = (int64_t)(message_bytes / fmax(1, request->mean_bytes)) + 1;
    for (; transfer->done < most && !code; transfer->done += transfer->step)
        code = ship_some(transfer, shipment);
    return code;
}

static pardal_code find_entries(PdSliceHold *hold, Transfer *transfer,
                                const PdSliceRequest *request, const char **entries) {
    PdComm *comm = transfer->space->parts;
    PdSliceHold fresh = {.slices = hold->slices};
    int64_t count = 0, shipments = 1;
    for (const Shipment *old = hold->slices->shipments; old; old = old->next) shipments++;
    fresh.shipments = pd_allocate(&fresh.arena, shipments, sizeof(Shipment *));
    Key *wanted = pd_allocate(&transfer->arena, request->count, sizeof *wanted);
    transfer->lacking = pd_allocate_integers(&transfer->arena, request->count);
    transfer->first = pd_allocate_integers(&transfer->arena, comm->size + 1);
    transfer->starts = pd_allocate_integers(&transfer->arena, 2 * (comm->size + 1L));
    pardal_code code = pd_agree(comm, fresh.arena.code ? fresh.arena.code : transfer->arena.code);
    for (int64_t k = 0; k < request->count && !code; k++)
        if (request->id[k] >= 0) wanted[count++] = (Key){request->id[k], k};
    if (!code) qsort(wanted, (size_t)count, sizeof *wanted, pd_compare_integers);
    for (Shipment *old = hold->slices->shipments; old && !code; old = old->next) {
        if (2 * match(old, wanted, count, NULL) < old->count) continue;
        match(old, wanted, count, entries);
        hold_shipment(&fresh, old);
    }
    pd_slices_let_go(hold);
    *hold = fresh;
    if (!code) code = ship(hold, transfer, request, wanted, count);
    if (code)
        pd_slices_let_go(hold);
    else if (transfer->done > 0)
        match(hold->shipments[hold->count - 1], wanted, count, entries);
    return code;
}

pardal_code pd_slices_hold(PdSliceHold *hold, PdSlices *slices, const PdSpace *space,
                           const PdSliceRequest *request, PdColumn *columns, int64_t *sent) {
    if (space->parts->size == 1) return PARDAL_OK;
    Transfer transfer = {.space = space, .columns = columns};
    const char **entries = pd_allocate(&transfer.arena, request->count, sizeof *entries);
    hold->slices = slices;
    pardal_code code = find_entries(hold, &transfer, request, entries);
    for (int64_t k = 0; k < request->count && !code; k++) {
        if (entries[k])
            point_at(&columns[k], entries[k]);
        else if (request->id[k] >= 0)
            columns[k] = view_of(columns[k], space->first, space->first + space->rows);
    }
    if (!code) *sent += transfer.first[space->parts->rank + 1] - transfer.first[space->parts->rank];
    pd_arena_free(&transfer.arena);
    return code;
}

double pd_slices_bytes(double share, int ranks) {
    double moved = share - share / ranks;
    return moved + fmin(moved, message_bytes);
}

void pd_slices_let_go(PdSliceHold *hold) {
    for (int k = 0; k < hold->count; k++) {
        Shipment *shipment = hold->shipments[k], **link = &hold->slices->shipments;
        if (--shipment->holders > 0) continue;
        while (*link && *link != shipment) link = &(*link)->next;
        *link = shipment->next;
        PdArena arena = shipment->arena;
        pd_arena_free(&arena);
    }
    pd_arena_free(&hold->arena);
    hold->count = 0;
}
