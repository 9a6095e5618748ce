#include "model/gram_schmidt.h"

#include <math.h>
#include <stdbool.h>

#include "base/lapack.h"
#include "base/vector.h"

/* A vector that keeps this share of its length in a projection is orthogonal to rounding. Any other
 * is projected again. */
static const double safe_share = 0.7;

double pd_weighted_length(int m, const double *weight, const double *v) {
    if (!weight) return sqrt(pd_dot(m, v, v));
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < m; i++) sum += v[i] * weight[i] * v[i];
    return sqrt(sum);
}

void pd_level_sums(PdLevels levels, int m, const double *weight, const double *v, double *sums) {
    pd_zero(levels.count, sums);
    for (int i = 0; i < m && levels.count > 0; i++)
        if (levels.of_row[i] >= 0) sums[levels.of_row[i]] += weight ? weight[i] * v[i] : v[i];
}

/* The weighted products of `count` units with `width` vectors, all of m rows. */
static void find_products(int m, const double *weight, const double *units, int count,
                          const double *vectors, int width, double *products) {
    enum { TILE_ENTRIES = 256 * PD_GRAM_SCHMIDT_PANEL };
    double tile[TILE_ENTRIES];
    pd_zero((int64_t)count * width, products);
    for (int64_t first = 0, most = TILE_ENTRIES / width; first < m; first += most) {
        int height = (int)pd_min(most, m - first);
        for (int64_t j = 0; j < width; j++)
            for (int64_t i = 0; i < height; i++)
                tile[j * height + i] =
                    (weight ? weight[first + i] : 1) * vectors[j * m + first + i];
        if (width == 1)
            pd_gemv("T", height, count, 1, units + first, m, tile, 1, products);
        else
            pd_gemm("T", "N", count, width, height, units + first, m, tile, height, 1, products,
                    count);
    }
}

static double *column_of(const PdGramSchmidt *process, int64_t j) {
    return process->columns + j * process->m;
}

static double length_of(const PdGramSchmidt *process, int j) {
    return pd_weighted_length(process->m, process->weight, column_of(process, j));
}

static void subtract_level_means(const PdGramSchmidt *process, int j) {
    PdLevels levels = process->levels;
    double *v = column_of(process, j), *mean = process->work;
    pd_level_sums(levels, process->m, process->weight, v, mean);
    for (int l = 0; l < levels.count; l++) {
        double weight = process->level_weight[l];
        mean[l] = weight > 0 ? mean[l] / weight : 0;
        if (process->coordinates)
            process->coordinates[j * process->stride + l] += mean[l] * sqrt(weight);
    }
    for (int i = 0; i < process->m && levels.count > 0; i++)
        if (levels.of_row[i] >= 0) v[i] -= mean[levels.of_row[i]];
}

/* Takes from `width` columns at `first` their parts along `count` finished ones at `from`. */
static void subtract_parts(const PdGramSchmidt *process, int first, int width, int from,
                           int count) {
    if (count == 0) return;
    int m = process->m;
    double *units = column_of(process, from), *v = column_of(process, first);
    double *parts = process->work;
    find_products(m, process->weight, units, count, v, width, parts);
    for (int64_t j = 0; j < width && process->coordinates; j++)
        pd_axpy(count, 1, parts + j * count,
                process->coordinates + (first + j) * process->stride + process->levels.count +
                    from);
    pd_scale((int64_t)count * width, -1, parts);
    if (width == 1)
        pd_gemv("N", m, count, 1, units, m, parts, 1, v);
    else
        pd_gemm("N", "N", m, width, count, units, m, parts, count, 1, v, m);
}

/* Projects `width` columns at `first` off everything before them, and updates their lengths. */
static void project_off_earlier(const PdGramSchmidt *process, int first, int width, double *left) {
    enum { MOST_PASSES = 3 };
    bool again = first > 0 || process->levels.count > 0;
    for (int pass = 0; again && pass < MOST_PASSES; pass++) {
        for (int j = 0; j < width; j++) subtract_level_means(process, first + j);
        subtract_parts(process, first, width, 0, first);
        again = false;
        for (int j = 0; j < width; j++) {
            double before = left[j];
            left[j] = length_of(process, first + j);
            again |= left[j] < safe_share * before &&
                     left[j] > process->dependence * process->length[first + j];
        }
    }
}

static int orthonormalise_panel(const PdGramSchmidt *process, int first, int width) {
    double left[PD_GRAM_SCHMIDT_PANEL];
    int kept = 0;
    for (int k = 0; k < width; k++) left[k] = length_of(process, first + k);
    project_off_earlier(process, first, width, left);
    for (int k = 0, j = first; k < width; k++, j++) {
        subtract_parts(process, j, 1, first, k);
        double length = k > 0 ? length_of(process, j) : left[k];
        if (length < safe_share * left[k]) project_off_earlier(process, j, 1, &length);
        bool stays = length > process->dependence * process->length[j];
        pd_scale(process->m, stays ? 1 / length : 0, column_of(process, j));
        if (process->coordinates && stays)
            process->coordinates[j * process->stride + process->levels.count + j] = length;
        kept += stays;
    }
    return kept;
}

int pd_orthonormalise(const PdGramSchmidt *process, int first, int end) {
    int kept = 0;
    for (; first < end; first += PD_GRAM_SCHMIDT_PANEL)
        kept +=
            orthonormalise_panel(process, first, (int)pd_min(PD_GRAM_SCHMIDT_PANEL, end - first));
    return kept;
}
