#include "model/free_columns.h"

#include "base/error.h"
#include "base/lapack.h"
#include "base/vector.h"

static int work_size(int count) {
    return 64 * (count + 2);
}

pardal_code pd_free_columns_gather(PdFreeColumns *free, PdArena *arena, PdComm *comm,
                                   const PdModel *model, const PdColumns *own) {
    int64_t m = own->engine->m, count = pd_total(comm, own->count);
    if (count == 0) return PARDAL_OK;
    if (count - model->intercept > m)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "%lld columns have a penalty weight of 0, more than the %lld rows can "
                       "determine; give them a positive weight",
                       (long long)(count - model->intercept), (long long)m);
    int64_t first = pd_total_before(comm, own->count);
    free->packed = pd_take_reals(arena, m * count);
    free->scaled = pd_take_reals(arena, m * count);
    free->row_scale = pd_take_reals(arena, m);
    free->solution = pd_take_reals(arena, m + 1);
    free->work = pd_take_reals(arena, work_size((int)count));
    free->pivots = pd_take(arena, count, sizeof(int));
    free->two_sided = pd_take(arena, count, sizeof(bool));
    free->binding = pd_take(arena, count, sizeof(bool));
    pardal_code code = pd_agree(comm, arena->code);
    if (code) return code;
    free->count = (int)count;
    pd_columns_decode(own, (int)m, NULL, NULL, free->packed + first * m);
    pd_sum(comm, free->packed, m * count);
    /* Only rank 0 projects, so only its marks matter. */
    for (int64_t j = 0; j < count; j++)
        free->two_sided[j] =
            !model->penalty->one_sided || (model->intercept && j == own->count - 1);
    return PARDAL_OK;
}

/* theta -= R^2 F x, where x fits R F x to theta / R on the binding columns, in least squares. */
static void project_on_binding(PdFreeColumns *free, int m, double *theta) {
    const double *r = free->row_scale;
    int used = 0, leading = m + 1, rank = 0, info = 0, work = work_size(free->count);
    for (int64_t j = 0; j < free->count; j++) {
        if (!free->binding[j]) continue;
        double *column = free->scaled + (int64_t)used * m;
        for (int i = 0; i < m; i++) column[i] = r[i] * free->packed[j * m + i];
        free->pivots[used++] = 0;
    }
    if (used == 0) return;
    for (int i = 0; i < m; i++) free->solution[i] = r[i] > 0 ? theta[i] / r[i] : 0;
    dgelsy_(&m, &used, &(int){1}, free->scaled, &m, free->solution, &leading, free->pivots,
            &(double){1e-13}, &rank, free->work, &work, &info);
    for (int64_t j = 0, k = 0; j < free->count; j++) {
        if (!free->binding[j]) continue;
        for (int i = 0; i < m; i++)
            theta[i] -= r[i] * r[i] * free->packed[j * m + i] * free->solution[k];
        k++;
    }
}

static bool bind_violated(PdFreeColumns *free, int m, const double *theta) {
    bool found = false;
    for (int64_t j = 0; j < free->count; j++)
        if (!free->binding[j] && pd_dot(m, free->packed + j * m, theta) > 0)
            found = free->binding[j] = true;
    return found;
}

void pd_free_columns_project(PdFreeColumns *free, PdComm *comm, const PdLoss *loss,
                             const PdRows *rows, double *theta) {
    if (comm->rank == 0 && free->count > 0) {
        loss->row_scale(rows, theta, free->row_scale);
        memcpy(free->binding, free->two_sided, (size_t)free->count * sizeof(bool));
        do {
            /* A large correction leaves rounding of its own size, which a second one removes. */
            double before = pd_dot(rows->m, theta, theta);
            project_on_binding(free, rows->m, theta);
            if (pd_dot(rows->m, theta, theta) < 0.25 * before)
                project_on_binding(free, rows->m, theta);
        } while (bind_violated(free, rows->m, theta));
    }
    pd_broadcast(comm, theta, (size_t)rows->m * sizeof *theta);
}
