#include "verify/audit.h"

/* Some row in use is not listed, so the column is constant only if it is zero in all of them. */
static void describe_listed(const PdAuditedModel *model, PdPlainColumn *column) {
    double sum = 0, squares = 0, unlisted = model->weight;
    for (int k = 0; k < column->count; k++) sum += model->s[column->rows[k]] * column->values[k];
    column->mean = sum / model->weight;
    for (int k = 0; k < column->count; k++) {
        double s = model->s[column->rows[k]], x = column->values[k] - column->mean;
        squares += s * x * x;
        unlisted -= s;
    }
    squares += fmax(unlisted, 0) * column->mean * column->mean;
    column->deviation = sqrt(squares / model->weight);
}

/* The weighted means of a - origin and of its square, in enough sums to keep the CPU busy. */
static void find_moments(const PdAuditedModel *model, const double *a, double origin,
                         double moments[2]) {
    const double *s = model->s;
    double sum = 0, squares = 0;
#pragma omp simd reduction(+ : sum, squares) simdlen(8)
    for (int i = 0; i < model->m; i++) {
        double x = a[i] - origin, weighted = s[i] * x;
        sum += weighted;
        squares += weighted * x;
    }
    moments[0] = sum / model->weight, moments[1] = squares / model->weight;
}

static void describe_whole(const PdAuditedModel *model, PdPlainColumn *column) {
    /* An origin this many variances from the mean would cost the variance digits. */
    static const double far = 100;
    double *a = column->values, moments[2];
    int first_used = 0;
    while (model->s[first_used] == 0) first_used++;
    /* Measured from an entry, the mean of a constant column is exactly that entry. */
    find_moments(model, a, a[first_used], moments);
    double mean = column->mean = a[first_used] + moments[0],
           variance = moments[1] - moments[0] * moments[0];
    if (!(moments[1] <= far * variance)) {
        find_moments(model, a, mean, moments);
        variance = moments[1];
    }
    column->deviation = sqrt(variance);
    if (model->intercept)
        for (int i = 0; i < model->m; i++) a[i] -= mean;
}

static void set_length(const PdAuditedModel *model, PdPlainColumn *column) {
    column->length =
        sqrt(model->weight) * hypot(column->deviation, model->intercept ? 0 : column->mean);
}

void pd_read_plain_covariate(const PdAudit *audit, int j, PdPlainColumn *column) {
    pd_design_column(&audit->design, j, audit->model.m, column->values);
    for (int i = 0; i < audit->model.m; i++)
        if (isnan(column->values[i])) column->values[i] = 0;
    column->listed = false;
    describe_whole(&audit->model, column);
    set_length(&audit->model, column);
}

pardal_code pd_read_plain_column(const PdAudit *audit, PdCursor *cursor, int64_t k, bool may_list,
                                 PdPlainColumn *column) {
    /* A longer column is quicker to multiply whole, through BLAS. */
    enum { LISTED_SHARE = 8 };
    const PdAuditedModel *model = &audit->model;
    if (cursor->a->products) {
        *column = (PdPlainColumn){.rows = column->rows, .values = column->values, .listed = true};
        return PARDAL_OK;
    }
    PdResident at;
    pardal_code code = pd_cursor_get(cursor, k, &at);
    if (code) return code;
    const PdMatrix *a = at.a;
    int64_t local = at.local;
    column->listed =
        may_list && pd_matrix_list_entries(a, local, model->rows_in_use / LISTED_SHARE,
                                           column->rows, column->values, &column->count);
    if (column->listed) {
        describe_listed(model, column);
    } else {
        pd_matrix_decode(a, local, column->values);
        describe_whole(model, column);
    }
    set_length(model, column);
    /* An entry past the limit shows in the length, unless its row has next to no weight. */
    return column->length < 1e-10 * PD_LARGEST_ENTRY ? PARDAL_OK : pd_check_column(a, local);
}
