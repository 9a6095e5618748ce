/* Read access to results, the version and the error message. */
#include "base/error.h"
#include "base/record.h"

const char *pardal_version(void) {
    return PARDAL_VERSION;
}

const char *pardal_error_message(void) {
    return pd_message_with_origin();
}

void pardal_result_destroy(pardal_result *result) {
    pd_record_destroy(result);
}

double pardal_result_number(const pardal_result *result, const char *name) {
    return pd_get_number(result, name);
}

const char *pardal_result_text(const pardal_result *result, const char *name) {
    return pd_get_text(result, name);
}

const double *pardal_result_reals(const pardal_result *result, const char *name, int64_t *count) {
    return pd_get_values(result, name, PD_REAL, count);
}

const int64_t *pardal_result_integers(const pardal_result *result, const char *name,
                                      int64_t *count) {
    return pd_get_values(result, name, PD_INTEGER, count);
}

const char *const *pardal_result_texts(const pardal_result *result, const char *name,
                                       int64_t *count) {
    return pd_get_values(result, name, PD_TEXT, count);
}

const char *pardal_result_name(const pardal_result *result, int index, int *is_array) {
    const PdEntry *entry = result && index >= 0 ? result->entries : NULL;
    for (; entry && index > 0; index--) entry = entry->next;
    if (is_array) *is_array = entry && entry->dimensions > 0;
    return entry ? entry->name : NULL;
}
