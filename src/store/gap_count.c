#include "store/gap_count.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#include "store/kinds/variants.h"

enum { CALLS_PER_BYTE = 4, CALLS_PER_WORD = 32 };

static int count_missing_calls(const uint8_t *bytes, int m, double *by_row) {
    int count = 0;
    for (int64_t first = 0; first < m; first += CALLS_PER_WORD) {
        uint64_t word = 0;
        if (m - first >= CALLS_PER_WORD)
            memcpy(&word, bytes + first / CALLS_PER_BYTE, sizeof word);
        else
            memcpy(&word, bytes + first / CALLS_PER_BYTE, (size_t)(m - first + 3) / CALLS_PER_BYTE);
        word = le64toh(word);
        /* PD_NO_CALL is the one code with its low bit set and its high bit clear. */
        for (uint64_t gaps = word & ~(word >> 1U) & 0x5555555555555555U; gaps; gaps &= gaps - 1) {
            int64_t row = first + __builtin_ctzll(gaps) / 2;
            if (row < m) by_row[row]++, count++;
        }
    }
    return count;
}

int pd_count_gaps(const PdMatrix *a, int64_t local, double *by_row) {
    PdColumn column = pd_given_column(a, local);
    if (column.stored.type == PARDAL_GENOTYPES)
        return count_missing_calls(column.stored.values, a->m, by_row);
    int count = 0;
    for (int k = 0; k < column.stored.count; k++)
        if (isnan(pd_stored_value(&column, k))) by_row[pd_stored_row(&column, k)]++, count++;
    return count;
}
