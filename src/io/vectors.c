#include "io/vectors.h"

#include <math.h>

static bool has_numbers(PdScope *scope, const PdVector *vector) {
    if (!vector->numbers) pd_refuse(scope, "%s is text; give numbers", vector->name);
    return vector->numbers && !pd_scope_code(scope);
}

const double *pd_vector_reals(PdScope *scope, const PdVector *vector) {
    if (!has_numbers(scope, vector)) return NULL;
    if (vector->texts) pd_refuse(scope, "%s is categorical text; give numbers", vector->name);
    return vector->texts ? NULL : vector->numbers;
}

const int64_t *pd_vector_labels(PdScope *scope, const PdVector *vector, int64_t first) {
    int64_t *labels = pd_take_integers(&scope->arena, vector->count);
    if (!labels || !has_numbers(scope, vector)) return NULL;
    for (int64_t k = 0; k < vector->count; k++) {
        double value = vector->numbers[k];
        if (isnan(value))
            pd_refuse(scope, "%s has a missing value at entry %lld; give a label for each entry",
                      vector->name, (long long)first + k);
        else if (vector->integers || (value == floor(value) && fabs(value) < 0x1p63))
            labels[k] = vector->integers ? vector->integers[k] : (int64_t)value;
        else
            pd_refuse(scope, "%s has %g at entry %lld; give a whole number for each entry",
                      vector->name, value, (long long)first + k);
    }
    return pd_scope_code(scope) ? NULL : labels;
}

const double *pd_vector_target(PdScope *scope, const PdVector *vector, PdRecord *provenance) {
    if (!has_numbers(scope, vector)) return NULL;
    const double *b = vector->numbers;
    if (!vector->texts) return b;
    int64_t least = -1, most = -1;
    for (int64_t i = 0; i < vector->count; i++) {
        if (isnan(b[i])) continue;
        if (least < 0 || b[i] < b[least]) least = i;
        if (most < 0 || b[i] > b[most]) most = i;
    }
    if (least < 0) return b;
    for (int64_t i = 0; i < vector->count; i++)
        if (b[i] > b[least] && b[i] < b[most])
            pd_refuse(scope,
                      "b, %s, has three or more classes; merge them into two for --loss logistic",
                      vector->name);
    pd_put_reals(provenance, "classes", (double[]){b[least], b[most]}, 2);
    pd_put_text(provenance, "class_names/negative", vector->texts[least]);
    pd_put_text(provenance, "class_names/positive", vector->texts[most]);
    return b;
}
