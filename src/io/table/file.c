#include "io/table/file.h"

#include "io/table/fam.h"

pardal_code pd_table_parse(PdArena *arena, const char *path, PdText text, const char *wanted,
                           PdTable *table) {
    pardal_code code = pd_decode_text(arena, path, &text);
    if (!code && pd_is_plain_fam(path, &text)) return pd_fam_parse(arena, path, text, table);
    if (!code)
        code = pd_table_from_text(arena, path, &text, (PdTableHints){.wanted = wanted}, table);
    pd_free(arena, text.bytes);
    return code;
}

pardal_code pd_table_read(PdArena *arena, const char *path, const char *wanted, PdTable *table) {
    PdText text;
    pardal_code code = pd_read_bytes(arena, path, &text);
    return code ? code : pd_table_parse(arena, path, text, wanted, table);
}
