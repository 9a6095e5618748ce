#include "base/memory_limit.h"

#include <math.h>
#include <stdatomic.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "base/error.h"
#include "base/system.h"
#include "base/untouched.h"

/* Measuring takes as long as touching some hundred pages. So it is repeated only once half of the
 * room that it found has been taken, and never within fewer bytes than these. */
static const double fewest_between_checks = 0x1p18, bytes_before_first_check = 0x1p20;

static _Thread_local PdMemoryLimit limit;
static _Atomic int64_t ever_taken;

typedef enum { OPTION, JOB, RLIMITS, SYSTEM, LIMIT_KINDS } Kind;

typedef struct {
    double used;  /* resident or untouched */
    double bytes; /* that are left, or are lacking if negative */
    Kind kind;    /* that leaves least */
} Room;

static double status_bytes(const char *key) {
    return 1024 * pd_read_figure("/proc/self/status", key, 0);
}

static double left_on_node(const PdNode *node, bool counts_swap) {
    double swap = counts_swap ? pd_read_figure("/proc/meminfo", "SwapFree:", 0) : 0;
    return fmin(1024 * (pd_read_figure("/proc/meminfo", "MemAvailable:", INFINITY) + swap),
                node->is_unconfined ? INFINITY : pd_cgroups_memory_left());
}

/* A rank may have its share of what the node has left, or of what it had when the call began. */
static Room measure(const PdNode *node, double left, double fair_size) {
    /* In this order, a page that another thread touches meanwhile counts twice, and not never. */
    double untouched = pd_untouched_bytes(), resident = status_bytes("VmRSS:");
    Room room = {resident + untouched, INFINITY, SYSTEM};
    double rooms[LIMIT_KINDS] = {
        [OPTION] = node->memory_limit > 0 ? node->memory_limit - room.used : INFINITY,
        [JOB] = node->job_memory > 0 ? node->job_memory - room.used : INFINITY,
        [RLIMITS] = pd_room_under_rlimits(),
        [SYSTEM] = fmin(left, fmax(left / node->ranks, fair_size - resident)) - untouched};
    for (Kind kind = OPTION; kind < LIMIT_KINDS; kind++)
        if (rooms[kind] < room.bytes) room.bytes = rooms[kind], room.kind = kind;
    return room;
}

/* Measuring takes a fifth of a small fit. So a lone rank with no limit of its own keeps the figure
 * for a moment, while it has taken next to nothing of that. */
static Room recent_room(const PdNode *node, bool counts_swap, double fair_size) {
    static const double fresh_seconds = 0.02, negligible = 0.01;
    static _Thread_local struct {
        Room room;
        double at, taken;
    } last[2];
    double taken = (double)atomic_load(&ever_taken), now = pd_clock();
    if (node->ranks > 1 || node->memory_limit > 0 || node->job_memory > 0 ||
        isfinite(pd_room_under_rlimits()))
        return measure(node, left_on_node(node, counts_swap), fair_size);
    if (fabs(now - last[counts_swap].at) > fresh_seconds ||
        taken - last[counts_swap].taken >= negligible * last[counts_swap].room.bytes) {
        last[counts_swap].room = measure(node, left_on_node(node, counts_swap), fair_size);
        last[counts_swap].at = now, last[counts_swap].taken = taken;
    }
    return last[counts_swap].room;
}

/* A plan does not count on swap space, though a fit that needs it is not stopped. */
static Room room_to_plan(const PdNode *node) {
    return recent_room(node, false, 0);
}

double pd_memory_available(const PdNode *node) {
    return fmax(0, room_to_plan(node).bytes);
}

bool pd_is_memory_limit_binding(const PdNode *node) {
    return room_to_plan(node).kind == OPTION;
}

bool pd_is_job_memory_binding(const PdNode *node) {
    return room_to_plan(node).kind == JOB;
}

double pd_memory_limit_for(const PdNode *node, double more) {
    Room room = room_to_plan(node);
    return ceil(1.05 * (room.used + fmax(0, room.bytes) + more) / 0x1p20);
}

double pd_memory_margin(double taken, int threads) {
    /* BLAS packs a panel of a matrix, which grows with its order. */
    static const double fixed = 2e6, per_thread = 1e6, per_order = 1500;
    return fixed + per_thread * threads + per_order * sqrt(fmax(0, taken) / sizeof(double));
}

PdMemoryLimit pd_limit_begin(const PdNode *node, int threads) {
    PdMemoryLimit earlier = limit;
    if (!limit.node.ranks) {
        limit.next_check = atomic_load(&ever_taken) + (int64_t)bytes_before_first_check;
        if (node->ranks > 1)
            limit.fair_size = status_bytes("VmRSS:") + left_on_node(node, true) / node->ranks;
    }
    limit.node = *node;
    limit.threads = threads;
    return earlier;
}

PdMemoryLimit pd_limit_lift(void) {
    PdMemoryLimit earlier = limit;
    limit = (PdMemoryLimit){0};
    return earlier;
}

void pd_limit_restore(PdMemoryLimit earlier) {
    limit = earlier;
}

void pd_limit_reserve(double bytes) {
    limit.next_check -= (int64_t)fmin(0x1p50, fmax(0, bytes - limit.reserved));
    limit.reserved = bytes;
}

void pd_limit_at_least(double bytes) {
    limit.lowest = bytes;
    limit.next_check = 0;
}

bool pd_limit_is_stated(void) {
    return pd_has_stated_limit(&limit.node);
}

static Room room_to_take(void) {
    PdNode node = limit.node;
    if (node.memory_limit > 0) node.memory_limit = fmax(node.memory_limit, limit.lowest);
    if (node.job_memory > 0) node.job_memory = fmax(node.job_memory, limit.lowest);
    Room room = recent_room(&node, true, limit.fair_size);
    room.bytes -= limit.reserved + pd_memory_margin(room.used - PD_PROGRAM_BYTES, limit.threads);
    return room;
}

double pd_limit_grant(double wanted, double share) {
    /* At least as much is left as may be taken before the next check. */
    double known = (double)(limit.next_check - atomic_load(&ever_taken));
    if (!limit.node.ranks || wanted <= share * known) return wanted;
    return fmin(wanted, share * fmax(0, room_to_take().bytes));
}

/* The advice leaves room for more, as what has outgrown the limit tends to go on growing. */
static pardal_code refuse(Room room, double bytes) {
    static const char *const causes[] = {[OPTION] = "--memory allows",
                                         [JOB] = "its share of the job's memory allows",
                                         [RLIMITS] = "'ulimit -v' or 'ulimit -d' allows",
                                         [SYSTEM] = "its node or cgroup has left"};
    double needed = room.used + limit.reserved + pd_memory_margin(room.used, limit.threads),
           more = fmax(fmax(bytes, needed / 4), PD_PROGRAM_BYTES / 2.0);
    if (room.kind == RLIMITS)
        return pd_fail(PARDAL_ERROR_MEMORY,
                       "not enough memory: a rank needs another %.1f MiB, which is more than %s; "
                       "raise it by %.0f MiB or more",
                       bytes / 0x1p20, causes[room.kind], ceil((more - room.bytes) / 0x1p20));
    return pd_fail(PARDAL_ERROR_MEMORY,
                   "not enough memory: a rank needs another %.1f MiB, which is more than %s; give "
                   "each rank %.0fM or more%s",
                   bytes / 0x1p20, causes[room.kind], ceil((needed + more) / 0x1p20),
                   room.kind == OPTION ? " with --memory" : ", or use more nodes");
}

pardal_code pd_limit_admit(double bytes) {
    int64_t size = (int64_t)fmin(0x1p44, bytes) + PD_ARRAY_OVERHEAD,
            taken = atomic_fetch_add(&ever_taken, size) + size;
    if (!limit.node.ranks || taken < limit.next_check) return PARDAL_OK;
    Room room = room_to_take();
#ifdef __GLIBC__
    if (room.bytes < 0 && malloc_trim(0)) room = room_to_take();
#endif
    if (room.bytes < 0) return refuse(room, bytes);
    limit.next_check = taken + (int64_t)fmin(0x1p44, fmax(fewest_between_checks, room.bytes / 2));
    return PARDAL_OK;
}

pardal_code pd_fail_for_memory(double bytes) {
    return pd_fail(PARDAL_ERROR_MEMORY, "out of memory: a rank could not get another %.1f MiB; %s",
                   bytes / 0x1p20,
                   pd_room_under_rlimits() < bytes ? "raise 'ulimit -v' and 'ulimit -d'"
                                                   : "ask for more memory or use more nodes");
}

int64_t pd_peak_memory(PdComm *comm) {
    /* Not getrusage: it carries over the peak of the process that started this one. */
    double peak = status_bytes("VmHWM:");
    pd_max_over_ranks(comm, &peak, 1);
    return (int64_t)peak;
}
