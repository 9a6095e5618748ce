/* What a column of genotypes stands for. */
#ifndef PD_VARIANT_H
#define PD_VARIANT_H

#include <stdint.h>

typedef struct {
    const char *id, *chromosome;
    const char *allele, *other_allele; /* the column counts the first */
    int64_t position;                  /* 0 or less if it is unknown */
} PdVariant;

/* The variant's texts last only for the call. */
typedef struct {
    void (*visit)(void *context, int64_t column, const PdVariant *variant);
    void *context;
} PdVariantVisitor;

#endif
