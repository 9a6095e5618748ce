#include "io/genotypes/bgen_records.h"

#include "base/text_index.h"
#include "base/vector.h"

/* The file has no index, so a record is found from the one before. A rank keeps the places of at
 * most so many records of a file, and of no more than one in so many. */
enum { MOST_LANDMARKS = 1 << 14, LEAST_STEP = 8 };
enum {
    FIXED_HEADER_BYTES = 20,
    USUAL_DESCRIPTION = 256,
    SHORT_RECORD = 4 << 10,
    LONGEST_ALLELE = 1 << 26
};

pardal_code pd_bgen_read_header(PdFileWindow *file, PdBgenHeader *header) {
    PdBytes bytes;
    pardal_code code = pd_file_bytes(file, 0, FIXED_HEADER_BYTES, 0, &bytes);
    if (code && code != PARDAL_ERROR_INPUT) return code;
    *header = (PdBgenHeader){.first_record = 4 + pd_next_number(&bytes, 4)};
    int64_t length = pd_next_number(&bytes, 4);
    header->variants = pd_next_number(&bytes, 4);
    header->samples = pd_next_number(&bytes, 4);
    const uint8_t *magic = pd_next_bytes(&bytes, 4);
    if (!magic || (memcmp(magic, "bgen", 4) != 0 && pd_number_at(magic, 4)) ||
        length < FIXED_HEADER_BYTES || 4 + length > header->first_record)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "does not begin as a BGEN file does; copy or write it again");
    code = pd_file_bytes(file, length, 4, 0, &bytes);
    if (code) return code;
    int64_t flags = pd_next_number(&bytes, 4);
    header->compression = (PdCompression)(flags & 3);
    header->layout = (int)(flags >> 2 & 0xf);
    header->ids_at = flags >> 31 ? 4 + length : 0;
    return header->compression > PD_ZSTD || header->layout > 2 || header->samples == 0
               ? pd_refuse_damage("its header has no samples, or an unknown layout or compression")
               : PARDAL_OK;
}

static const char *take_text(PdTextPool *pool, const uint8_t *bytes, int64_t length) {
    /* The window's byte after the text is put back. */
    char *text = (char *)bytes, after = text[length];
    text[length] = '\0';
    const char *copy = pd_pool_text(pool, text);
    text[length] = after;
    return copy;
}

pardal_code pd_bgen_read_ids(PdFileWindow *file, const PdBgenHeader *header, PdArena *arena,
                             const char ***ids) {
    PdBytes bytes;
    pardal_code code =
        pd_file_bytes(file, header->ids_at, header->first_record - header->ids_at, 0, &bytes);
    if (code) return code;
    pd_next_bytes(&bytes, 4);
    if (pd_next_number(&bytes, 4) != header->samples || 2 * header->samples > bytes.left)
        return pd_refuse_damage("it has IDs for another number of samples than its header gives");
    *ids = pd_allocate(arena, header->samples, sizeof **ids);
    PdTextPool pool = {.arena = arena};
    for (int64_t i = 0; i < header->samples && !arena->code; i++) {
        int64_t length = pd_next_number(&bytes, 2);
        const uint8_t *id = pd_next_bytes(&bytes, length);
        if (!id) return pd_refuse_damage("its samples' IDs run into its first variant");
        (*ids)[i] = take_text(&pool, id, length);
    }
    return arena->code;
}

/* Takes one field after another from the file. After a failure, all are 0. */
typedef struct {
    PdFileWindow *file;
    int64_t offset, ahead;
    PdTextPool *pool; /* NULL to pass over texts */
    pardal_code code;
} Fields;

static int64_t next_number(Fields *fields, int size) {
    PdBytes bytes = {0};
    if (!fields->code)
        fields->code = pd_file_bytes(fields->file, fields->offset, size, fields->ahead, &bytes);
    fields->offset += size;
    return pd_next_number(&bytes, size);
}

/* `otherwise` stands for an empty one. */
static const char *next_text(Fields *fields, int length_size, const char *otherwise) {
    int64_t length = next_number(fields, length_size);
    PdBytes bytes = {0};
    if (!fields->code && length > LONGEST_ALLELE)
        fields->code = pd_refuse_damage("it has an allele of over 64 MiB");
    if (!fields->code && fields->pool)
        fields->code = pd_file_bytes(fields->file, fields->offset, length, fields->ahead, &bytes);
    fields->offset += length;
    return bytes.at && length && *bytes.at ? take_text(fields->pool, bytes.at, length) : otherwise;
}

/* Reads the record at the cursor. With a `pool`, it also describes the variant. */
static pardal_code step(PdFileWindow *file, PdBgenCursor *cursor, PdTextPool *pool,
                        PdVariant *variant, PdBgenRecord *record) {
    Fields fields = {file, cursor->offset, USUAL_DESCRIPTION + cursor->ahead, pool, PARDAL_OK};
    next_text(&fields, 2, NULL);
    variant->id = next_text(&fields, 2, ".");
    variant->chromosome = next_text(&fields, 2, "0");
    variant->position = next_number(&fields, 4);
    record->alleles = next_number(&fields, 2);
    variant->allele = variant->other_allele = ".";
    for (int64_t k = 0; k < record->alleles && !fields.code; k++) {
        if (k == 2) fields.pool = NULL;
        const char *allele = next_text(&fields, 4, ".");
        if (k < 2) *(k ? &variant->other_allele : &variant->allele) = allele;
    }
    int64_t length = next_number(&fields, 4);
    record->data_at = fields.offset, record->end = fields.offset + length;
    if (fields.code) return fields.code;
    if (record->end > file->size) return pd_file_bytes(file, file->size, 1, 0, &(PdBytes){0});
    *cursor =
        (PdBgenCursor){cursor->variant + 1, record->end, length < SHORT_RECORD ? 16 * length : 0};
    return pool ? pool->arena->code : PARDAL_OK;
}

static pardal_code move_to(PdDecoder *decoder, PdBgenCursor *cursor) {
    const PdFileset *set = decoder->set;
    int64_t landmark = decoder->variant / set->landmark_step;
    if (cursor->offset == 0 || cursor->variant > decoder->variant ||
        cursor->variant < landmark * set->landmark_step)
        *cursor = (PdBgenCursor){landmark * set->landmark_step, set->landmarks[landmark], 0};
    pardal_code code = PARDAL_OK;
    while (cursor->variant < decoder->variant && !code)
        code = step(&decoder->file, cursor, NULL, &(PdVariant){0}, &(PdBgenRecord){0});
    return code;
}

pardal_code pd_bgen_find(PdDecoder *decoder, PdBgenCursor *cursor, PdBgenRecord *record) {
    pardal_code code = move_to(decoder, cursor);
    return code ? code : step(&decoder->file, cursor, NULL, &(PdVariant){0}, record);
}

pardal_code pd_bgen_check(PdDecoder *decoder, PdArena *arena, PdFileset *set) {
    PdBgenHeader header;
    pardal_code code = pd_bgen_read_header(&decoder->file, &header);
    if (code) return code;
    set->count = header.variants, set->bytes = decoder->file.size;
    set->landmark_step = pd_max(LEAST_STEP, set->count / MOST_LANDMARKS + 1);
    int64_t *landmarks = pd_allocate_integers(arena, pd_landmark_count(set));
    if (!(set->landmarks = landmarks)) return PARDAL_ERROR_MEMORY;
    PdBgenCursor cursor = {0, header.first_record, 0};
    while (cursor.variant < set->count && !code) {
        decoder->variant = cursor.variant;
        if (cursor.variant % set->landmark_step == 0)
            landmarks[cursor.variant / set->landmark_step] = cursor.offset;
        code = step(&decoder->file, &cursor, NULL, &(PdVariant){0}, &(PdBgenRecord){0});
    }
    return code || cursor.offset == decoder->file.size
               ? code
               : pd_refuse_damage("it should be the last, yet more bytes follow");
}

pardal_code pd_bgen_walk(PdDecoder *decoder, PdVariantWalk *walk) {
    enum { VARIANTS_PER_POOL = 1024 };
    const PdFileset *set = decoder->set;
    PdBgenCursor cursor = {0};
    PdArena arena = {0};
    PdTextPool pool = {.arena = &arena};
    pardal_code code = PARDAL_OK;
    for (int64_t k = 1;
         !code && walk->wanted.count && pd_selected(walk->wanted, 0) < set->first + set->count;
         k++) {
        walk->column = pd_selected(walk->wanted, 0);
        decoder->variant = walk->column - set->first;
        pd_walk_wants_next(walk);
        PdVariant variant = {0};
        code = move_to(decoder, &cursor);
        if (!code) code = step(&decoder->file, &cursor, &pool, &variant, &(PdBgenRecord){0});
        /* A record that is cut short still has a name. */
        if (variant.id && !arena.code) pd_walk_visit(walk, &variant);
        if (k % VARIANTS_PER_POOL == 0) pd_arena_free(&arena), pool = (PdTextPool){.arena = &arena};
    }
    pd_arena_free(&arena);
    return code;
}
