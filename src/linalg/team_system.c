#include "linalg/team_system.h"

#include "base/memory_limit.h"
#include "base/team.h"
#include "base/vector.h"
#include "linalg/cost.h"
#include "store/redistribution.h"

/* A member's copies take no more. Larger work gains little from a team. */
static const double most_bytes = 32e6;
/* Under a limit, arrays that the solver cannot do without must still fit. */
static const double share_of_room = 0.125;
/* Nanoseconds to pack, send and round a byte of a column, and to list a column. */
static const double byte_cost = 0.25, listing_cost = 20;
/* About this share of a system's columns is new. */
static const double new_share = 0.15;

typedef struct {
    PdColumn column;
    double weight;
    int64_t candidate, stands_for;
} Entry;

typedef struct PdTeamList {
    int64_t count;
    Entry at[];
} List;

typedef struct {
    int64_t candidates, bytes;
} Offer;

static size_t list_bytes(int64_t count) {
    return sizeof(List) + (size_t)count * sizeof(Entry);
}

static int64_t rank_one_room_for(const PdNewtonSystem *system) {
    return system->rank_one_count > 0 ? system->rank_one_count * 3 / 2 + 32 : 0;
}

static double bytes_for(double candidates, double entry_bytes, const PdNewtonSystem *system) {
    return entry_bytes + candidates * 3 * sizeof(Entry) +
           (double)rank_one_room_for(system) * system->active.engine->m * sizeof(double);
}

double pd_team_share(const PdComm *comm, int size) {
    int most_clients = (comm->size + size - 1) / size;
    return (double)most_clients / comm->size;
}

double pd_team_cost(const PdNewtonSystem *system, int size) {
    double share = pd_team_share(system->comm, size), m = system->active.engine->m,
           candidates = share * (double)system->candidate_total;
    if (bytes_for(candidates, candidates * system->column_bytes, system) >
        fmin(most_bytes, system->spare_bytes / 2))
        return INFINITY;
    double bytes = new_share * (double)system->total * system->column_bytes +
                   (double)system->rank_one_count * m * sizeof(double);
    return pd_allreduce_cost(system->comm->size, m) +
           share * (byte_cost * bytes + listing_cost * (double)system->total);
}

/* This rank, and then those that send to it. */
static int client_count(const PdTeamSystem *team, const PdComm *comm) {
    return comm->rank < team->size ? (comm->size - 1 - comm->rank) / team->size + 1 : 1;
}

/* Returns how many candidates this rank must have room for, and the bytes of those that move. */
static Offer collect_offers(PdTeamSystem *team, const PdNewtonSystem *system) {
    const PdComm *comm = system->comm;
    Offer all = {system->candidates->count, 0};
    if (comm->rank >= team->size) {
        for (int64_t j = 0; j < all.candidates; j++)
            all.bytes += (int64_t)pd_packed_bytes(system->candidates->at + j);
        pd_send(comm, comm->rank % team->size, &all, 2, PD_INT64);
    }
    for (int c = 1; c < client_count(team, comm); c++) {
        Offer offer;
        pd_recv(comm, comm->rank + c * team->size, &offer, 2, PD_INT64);
        if (team->first_candidate) team->first_candidate[c] = all.candidates;
        all.candidates += offer.candidates, all.bytes += offer.bytes;
    }
    return all;
}

static bool allocate_room(PdTeamSystem *team, const PdNewtonSystem *system) {
    PdArena *arena = &team->arena;
    PdEngine *engine = system->active.engine;
    int clients = client_count(team, system->comm);
    pd_arena_free(arena);
    team->first_candidate = pd_allocate_integers(arena, clients);
    team->requests = pd_allocate(arena, 2 * (int64_t)clients, sizeof(PdRequest));
    Offer all = collect_offers(team, system);
    /* Where the columns lie unevenly, one member may be asked for far more than its share. */
    team->rank_one_room = rank_one_room_for(system);
    double bytes = bytes_for((double)all.candidates, (double)all.bytes, system);
    if (bytes > 2 * most_bytes || pd_limit_grant(bytes, share_of_room) < bytes) return false;
    int64_t listed = all.candidates + team->rank_one_room;
    team->list = pd_allocate(arena, 1, list_bytes(listed));
    team->has_moved = pd_allocate(arena, all.candidates, sizeof(bool));
    team->passing = pd_allocate(arena, team->rank_one_room, (size_t)engine->m * sizeof(double));
    team->candidates = pd_columns_allocate(arena, engine, all.candidates);
    team->candidates.count = all.candidates;
    team->system.active = pd_columns_allocate(arena, engine, listed);
    team->weight = pd_allocate_reals(arena, listed);
    team->candidate = pd_allocate_integers(arena, listed);
    team->stands_for = pd_allocate_integers(arena, listed);
    if (!team->pool || (size_t)all.bytes > team->pool_room) {
        pd_arena_free(&team->pool_arena);
        team->pool_room = (size_t)(all.bytes + all.bytes / 4);
        team->pool = pd_allocate(&team->pool_arena, (int64_t)team->pool_room, 1);
    }
    team->pool_used = 0;
    return team->pool && !arena->code;
}

static bool set_up(PdTeamSystem *team, const PdNewtonSystem *system, int size) {
    if (team->size == size && team->candidates_version == system->candidates_version &&
        system->rank_one_count <= team->rank_one_room)
        return true;
    team->size = size;
    team->candidates_version = system->candidates_version;
    team->version++;
    return pd_first_ranks(system->comm, size, &team->comm) &&
           !pd_any(system->comm, !allocate_room(team, system));
}

static void list_own(const PdNewtonSystem *system, List *list) {
    list->count = system->active.count;
    for (int64_t k = 0; k < list->count; k++)
        list->at[k] = (Entry){system->active.at[k], system->weight[k], system->candidate[k],
                              system->rank_one_count ? system->stands_for[k] : -1};
}

/* The list, then the candidates that the member lacks, and then the rank-one columns. */
static void send_columns(PdTeamSystem *team, const PdNewtonSystem *system) {
    const PdComm *comm = system->comm;
    const List *list = team->list;
    int member = comm->rank % team->size;
    size_t kept = 0, passing = 0;
    for (const Entry *entry = list->at; entry < list->at + list->count; entry++) {
        if (entry->candidate == PD_RANK_ONE_COLUMN) {
            passing += pd_column_pack(&entry->column, team->passing + passing);
        } else if (!team->has_moved[entry->candidate]) {
            kept += pd_column_pack(&entry->column, team->pool + kept);
            team->has_moved[entry->candidate] = true;
        }
    }
    pd_send(comm, member, list, (int)list_bytes(list->count), PD_BYTE);
    if (kept > 0) pd_send(comm, member, team->pool, (int)kept, PD_BYTE);
    if (passing > 0) pd_send(comm, member, team->passing, (int)passing, PD_BYTE);
}

/* Appends the list, whose candidates start at `first` among the member's. */
static void append_list(PdTeamSystem *team, int64_t first) {
    PdColumns *active = &team->system.active;
    for (const Entry *entry = team->list->at; entry < team->list->at + team->list->count; entry++) {
        team->weight[active->count] = entry->weight;
        team->candidate[active->count] = entry->candidate + (entry->candidate >= 0 ? first : 0);
        team->stands_for[active->count] = entry->stands_for + (entry->stands_for >= 0 ? first : 0);
        pd_columns_append(active, entry->column);
    }
}

/* Points a client's list at the places where its columns are, or are about to be. */
static void place_columns(PdTeamSystem *team, int64_t first, size_t *passing) {
    for (Entry *entry = team->list->at; entry < team->list->at + team->list->count; entry++) {
        int64_t j = first + entry->candidate;
        if (entry->candidate == PD_RANK_ONE_COLUMN) {
            *passing += pd_column_unpack(&entry->column, team->passing + *passing);
        } else if (team->has_moved[j]) {
            entry->column = team->candidates.at[j];
        } else {
            team->pool_used += pd_column_unpack(&entry->column, team->pool + team->pool_used);
            team->candidates.at[j] = entry->column;
            team->has_moved[j] = true;
        }
    }
}

static void receive_columns(PdTeamSystem *team, PdComm *comm) {
    int longest = (int)list_bytes(team->candidates.count + team->rank_one_room), pending = 0;
    size_t passing = 0, kept_before = team->pool_used;
    for (int c = 1; c < client_count(team, comm); c++) {
        int client = comm->rank + c * team->size;
        size_t first_kept = team->pool_used, first_passing = passing;
        pd_recv(comm, client, team->list, longest, PD_BYTE);
        place_columns(team, team->first_candidate[c], &passing);
        append_list(team, team->first_candidate[c]);
        if (team->pool_used > first_kept)
            pd_irecv(comm, client, team->pool + first_kept, (int)(team->pool_used - first_kept),
                     PD_BYTE, &team->requests[pending++]);
        if (passing > first_passing)
            pd_irecv(comm, client, team->passing + first_passing, (int)(passing - first_passing),
                     PD_BYTE, &team->requests[pending++]);
    }
    pd_wait(pending, team->requests);
    pd_comm_count(comm, team->pool_used - kept_before + passing);
}

bool pd_team_gather(PdTeamSystem *team, const PdNewtonSystem *system, int size) {
    if (!set_up(team, system, size)) {
        pd_team_free(team);
        return false;
    }
    list_own(system, team->list);
    if (system->comm->rank >= size) {
        send_columns(team, system);
        return true;
    }
    PdNewtonSystem *own = &team->system;
    PdColumns active = {system->active.engine, 0, own->active.at};
    *own = *system;
    own->comm = &team->comm, own->active = active, own->weight = team->weight;
    own->rounded_candidates = NULL;
    own->candidates = &team->candidates, own->candidates_version = team->version;
    own->candidate = team->candidate, own->stands_for = team->stands_for;
    /* Only direct back ends read these. */
    own->id = NULL, own->magnitude = own->candidate_weight = NULL;
    append_list(team, 0);
    receive_columns(team, system->comm);
    return true;
}

void pd_team_free(PdTeamSystem *team) {
    pd_arena_free(&team->arena);
    pd_arena_free(&team->pool_arena);
    *team = (PdTeamSystem){0};
}
