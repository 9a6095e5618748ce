#include "store/slices.h"

#include "base/exchange.h"
#include "base/keys.h"
#include "store/kinds/kind.h"
#include <math.h>

/* A rank sends about this much at once, which bounds its buffer. */
static const double message_bytes = 16e6;

/* Columns that came together, and are freed together. A set that wants under half of them has
 * those sent again, so what is held is never more than twice what is used. */
typedef struct PdShipment {
    PdArena arena;
    struct PdShipment *next;
    int holders;
    int64_t count;
    PdKey *keys;          /* by ID */
    const char **entries; /* by place; NULL where this rank reads its own column */
} Shipment;

/* Stands just before a sparse slice's entries, and counts them. */
typedef int64_t Header;

static size_t round_up(size_t bytes, size_t multiple) {
    return (bytes + multiple - 1) / multiple * multiple;
}

/* A dense slice starts a cache line, unless the padding would show. */
static size_t entries_at(size_t position, const PdColumn *column, int rows) {
    enum { FEWEST_LINES = 8 };
    if (column->stored.rows) return round_up(position + sizeof(Header), sizeof(Header));
    bool is_long =
        pd_column_bytes(column->stored.type, rows) >= (size_t)FEWEST_LINES * PD_LINE_BYTES;
    return round_up(position, is_long ? PD_LINE_BYTES : 2 * sizeof(double));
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
static size_t pack(const PdColumn *column, int first, int end, char *message, size_t position) {
    PdColumn view = view_of(*column, first, end), slice = view;
    slice.stored.row_type = PARDAL_INDEX32;
    size_t at = entries_at(position, column, end - first), rows_at = at + value_room(&slice);
    Header count = slice.stored.count;
    if (message && count) memcpy(message + at, view.stored.values, pd_value_bytes(&view));
    if (message && column->stored.rows) {
        memcpy(message + at - sizeof count, &count, sizeof count);
        int32_t *rows = (int32_t *)(message + rows_at);
        for (int k = 0; k < count; k++) rows[k] = pd_stored_row(&view, k) - first;
    }
    return rows_at + pd_row_bytes(&slice);
}

/* The handle may come from another rank, whose pointers say only whether it is sparse. */
static void point_at(PdColumn *column, const char *entries, int rows) {
    bool is_sparse = column->stored.rows != NULL;
    Header count = rows;
    if (is_sparse) memcpy(&count, entries - sizeof count, sizeof count);
    column->stored.kind = pd_kind_for((PdFormat){column->stored.type, is_sparse});
    column->stored.count = (int)count;
    column->stored.row_type = PARDAL_INDEX32;
    column->stored.values = entries;
    column->stored.rows = is_sparse ? entries + value_room(column) : NULL;
}

/* The columns that must travel, and how far that has come. */
typedef struct {
    PdArena arena;
    const PdSpace *space;
    PdColumn *columns;
    int64_t *lacking, *first; /* their places in the request, and where each rank's start */
    int64_t *number;          /* among them, by place */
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
        int first = pd_first_row(space->m, rank, space->parts->size),
            end = pd_first_row(space->m, rank + 1, space->parts->size);
        for (int64_t k = transfer->first[own] + transfer->done; k < end_of_step(transfer, own);
             k++) {
            const PdColumn *column = &transfer->columns[transfer->lacking[k]];
            if (!is_read_in_place(space, rank, column))
                position = pack(column, first, end, message, position);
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
            position = entries_at(position, &slice, space->rows);
            point_at(&slice, shipment->entries[k] = (const char *)lines.items + position,
                     space->rows);
            position += value_room(&slice) + pd_row_bytes(&slice);
        }
    }
    return code;
}

static bool are_long_and_dense(const Transfer *transfer) {
    enum { FEWEST_BYTES = 256 << 10, MOST_BYTES = 1 << 30 };
    bool are = true;
    for (int64_t k = 0; k < transfer->first[transfer->space->parts->size] && are; k++) {
        const PdColumn *column = &transfer->columns[transfer->lacking[k]];
        are = !column->stored.rows && pd_value_bytes(column) >= FEWEST_BYTES &&
              pd_value_bytes(column) <= MOST_BYTES;
    }
    return are;
}

/* Of a dense column's slice, as it is kept. */
static size_t room_for(const Transfer *transfer, int64_t k) {
    return round_up(
        pd_column_bytes(transfer->columns[transfer->lacking[k]].stored.type, transfer->space->rows),
        PD_LINE_BYTES);
}

/* Each rank sends its next column, from where it lies. Returns the end of what has arrived. */
static char *ship_one_each(const Transfer *transfer, Shipment *shipment, int *counts, char *room) {
    const PdSpace *space = transfer->space;
    PdComm *comm = space->parts;
    int *starts = counts + comm->size, *arriving = starts + comm->size,
        *arrivals = arriving + comm->size;
    int64_t own = transfer->first[comm->rank] + transfer->done;
    const PdColumn *column =
        own < transfer->first[comm->rank + 1] ? &transfer->columns[transfer->lacking[own]] : NULL;
    size_t position = 0;
    for (int rank = 0; rank < comm->size; rank++) {
        counts[rank] = starts[rank] = arriving[rank] = 0, arrivals[rank] = (int)position;
        if (rank == comm->rank) continue;
        if (column) {
            PdColumn view = view_of(*column, pd_first_row(space->m, rank, comm->size),
                                    pd_first_row(space->m, rank + 1, comm->size));
            starts[rank] =
                (int)((const char *)view.stored.values - (const char *)column->stored.values);
            counts[rank] = (int)pd_value_bytes(&view);
        }
        int64_t k = transfer->first[rank] + transfer->done;
        if (k >= transfer->first[rank + 1]) continue;
        arriving[rank] =
            (int)pd_column_bytes(transfer->columns[transfer->lacking[k]].stored.type, space->rows);
        shipment->entries[k] = room + position;
        position += room_for(transfer, k);
    }
    pd_comm_count(comm, position);
    pd_alltoallv(comm, 1, column ? column->stored.values : (const void *)counts, counts, starts,
                 room, arriving, arrivals);
    return room + position;
}

/* To pack such columns would take longer than a message for each. */
static pardal_code ship_unpacked(Transfer *transfer, Shipment *shipment, int64_t most) {
    PdComm *comm = transfer->space->parts;
    size_t bytes = 0;
    for (int64_t k = 0; k < shipment->count; k++)
        if (k < transfer->first[comm->rank] || k >= transfer->first[comm->rank + 1])
            bytes += room_for(transfer, k);
    int *counts = pd_allocate(&shipment->arena, 4 * (int64_t)comm->size, sizeof *counts);
    char *room = pd_allocate(&shipment->arena, (int64_t)bytes, 1);
    pardal_code code = pd_agree(comm, shipment->arena.code);
    for (; transfer->done < most && !code; transfer->done++)
        room = ship_one_each(transfer, shipment, counts, room);
    return code;
}

/* Sets `entries` for the wanted columns that are in the shipment and have none yet, unless it only
 * counts them. */
static int64_t match(const Shipment *shipment, PdKey *wanted, int64_t count, const char **entries) {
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
                        const PdKey *wanted, int64_t count) {
    PdComm *comm = transfer->space->parts;
    int64_t lacking = 0, most = 0, *number = transfer->number;
    for (int64_t k = 0; k < count; k++)
        if (wanted[k].place >= 0) number[wanted[k].place] = 1;
    for (int64_t place = 0; place < request->count; place++)
        if (number[place]) number[place] = lacking, transfer->lacking[lacking++] = place;
    if (lacking == 0) return PARDAL_OK;
    for (int64_t rank = 0, k = 0; rank < comm->size; rank++) {
        while (k < lacking && transfer->lacking[k] < request->first[rank + 1]) k++;
        transfer->first[rank + 1] = k;
        most = pd_max(most, k - transfer->first[rank]);
    }
    PdArena arena = {0};
    Shipment *shipment = pd_allocate(&arena, 1, sizeof *shipment);
    PdKey *keys = pd_allocate(&arena, lacking, sizeof *keys);
    const char **entries = pd_allocate(&arena, lacking, sizeof *entries);
    pardal_code code = pd_agree(comm, entries ? PARDAL_OK : PARDAL_ERROR_MEMORY);
    if (code) {
        pd_arena_free(&arena);
        return code;
    }
    *shipment = (Shipment){arena, hold->slices->shipments, 0, lacking, keys, entries};
    hold_shipment(hold, hold->slices->shipments = shipment);
    for (int64_t k = 0; k < count; k++)
        if (wanted[k].place >= 0) *keys++ = (PdKey){wanted[k].id, number[wanted[k].place]};
    if (are_long_and_dense(transfer)) return ship_unpacked(transfer, shipment, most);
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
    PdKey *wanted = pd_allocate(&transfer->arena, 2 * request->count, sizeof *wanted);
    transfer->lacking = pd_allocate_integers(&transfer->arena, request->count);
    transfer->number = pd_allocate_integers(&transfer->arena, request->count);
    transfer->first = pd_allocate_integers(&transfer->arena, comm->size + 1);
    transfer->starts = pd_allocate_integers(&transfer->arena, 2 * (comm->size + 1L));
    pardal_code code = pd_agree(comm, fresh.arena.code ? fresh.arena.code : transfer->arena.code);
    for (int64_t k = 0; k < request->count && !code; k++)
        if (request->id[k] >= 0) wanted[count++] = (PdKey){request->id[k], k};
    if (!code) pd_sort_keys(wanted, count, wanted + request->count);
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
            point_at(&columns[k], entries[k], space->rows);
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
