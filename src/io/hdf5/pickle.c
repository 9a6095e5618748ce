/* A pickle is a program for a stack machine. This one builds plain values and lists, and keeps of
 * any other object only its state. */
#include "io/hdf5/pickle.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/number.h"

typedef enum { OTHER, MISSING, NUMBER, TEXT, BYTES, GLOBAL, MARK, LIST, TUPLE, OBJECT } Kind;

/* Values and cells are known by their places in two arrays, in which 0 stands for none. */
typedef struct {
    Kind kind;
    int32_t count;       /* of cells or bytes */
    int32_t first, last; /* cells */
    const char *text;
    double number;
} Value;

typedef struct {
    int32_t value, next;
} Cell;

/* An instruction takes at least one byte and makes at most one value, so no array can fill. */
typedef struct {
    const unsigned char *next, *end;
    Value *values;
    Cell *cells;
    int32_t *stack, *memo;
    int32_t value_count, cell_count, depth, memo_count, capacity;
    char *text, *text_end;
    bool failed;
} Machine;

static bool require(Machine *m, bool condition) {
    m->failed |= !condition;
    return !m->failed;
}

static const unsigned char *take_bytes(Machine *m, uint64_t count) {
    if (!require(m, count <= (uint64_t)(m->end - m->next))) return NULL;
    m->next += count;
    return m->next - count;
}

static uint64_t little_endian(const void *bytes, int count) {
    uint64_t value = 0;
    while (count--) value = value << 8 | ((const unsigned char *)bytes)[count];
    return value;
}

static uint64_t take_unsigned(Machine *m, int count) {
    const unsigned char *bytes = take_bytes(m, (uint64_t)count);
    return bytes ? little_endian(bytes, count) : 0;
}

static int64_t as_signed(uint64_t bits, int bytes) {
    uint64_t sign = bytes ? UINT64_C(1) << (8 * bytes - 1) : 0;
    return (int64_t)((bits ^ sign) - sign);
}

/* Room for a text of at most `length` bytes, which keep_text then claims. */
static char *text_room(Machine *m, uint64_t length) {
    return require(m, length < (uint64_t)(m->text_end - m->text)) ? m->text : NULL;
}

static const char *keep_text(Machine *m, const void *bytes, uint64_t length) {
    char *text = bytes ? text_room(m, length) : NULL;
    if (!text) return "";
    memmove(text, bytes, length);
    text[length] = '\0';
    m->text += length + 1;
    return text;
}

static const char *take_line(Machine *m) {
    const unsigned char *end = memchr(m->next, '\n', (size_t)(m->end - m->next));
    if (!require(m, end != NULL)) return "";
    uint64_t length = (uint64_t)(end - m->next);
    return keep_text(m, take_bytes(m, length + 1), length);
}

/* Latin-1, with \uXXXX and \UXXXXXXXX. */
static const char *take_escaped_line(Machine *m) {
    const char *line = take_line(m);
    char *text = text_room(m, 2 * strlen(line)), *end = text;
    while (text && *line) {
        size_t digits = line[0] != '\\' ? 0 : line[1] == 'u' ? 4 : line[1] == 'U' ? 8 : 0;
        char hex[9] = "";
        if (digits && !require(m, strspn(line + 2, "0123456789abcdefABCDEF") >= digits)) break;
        if (digits) memcpy(hex, line + 2, digits);
        end =
            pd_put_character(end, digits ? (uint32_t)strtoul(hex, NULL, 16) : (unsigned char)*line);
        line += digits ? digits + 2 : 1;
    }
    return text ? keep_text(m, text, (uint64_t)(end - text)) : "";
}

static void push_place(Machine *m, int32_t place) {
    if (require(m, place > 0)) m->stack[m->depth++] = place;
}

static void push(Machine *m, Value value) {
    m->values[++m->value_count] = value;
    push_place(m, m->value_count);
}

static int32_t top(Machine *m) {
    return require(m, m->depth > 0) ? m->stack[m->depth - 1] : 0;
}

static int32_t pop(Machine *m) {
    int32_t place = top(m);
    m->depth -= place > 0;
    return place;
}

static Value integer_value(Machine *m, int64_t integer) {
    char text[24];
    int length = snprintf(text, sizeof text, "%lld", (long long)integer);
    return (Value){NUMBER, .text = keep_text(m, text, (uint64_t)length), .number = (double)integer};
}

static Value real_value(Machine *m, double real) {
    char text[PD_REAL_TEXT_BYTES];
    if (isnan(real)) return (Value){.kind = MISSING};
    if (real == floor(real) && fabs(real) < 0x1p53) return integer_value(m, (int64_t)real);
    const char *digits = pd_real_text(real, text);
    return (Value){NUMBER, .text = keep_text(m, digits, strlen(digits)), .number = real};
}

static double real_of_bits(uint64_t bits) {
    double real = 0;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static Value counted_value(Machine *m, Kind kind, int length_bytes) {
    uint64_t length = take_unsigned(m, length_bytes);
    const char *text = keep_text(m, take_bytes(m, length), length);
    return (Value){kind, m->failed ? 0 : (int32_t)length, .text = text};
}

static Value global_value(const char *name) {
    bool is_missing = strcmp(name, "NA") == 0 || strcmp(name, "NaT") == 0;
    return (Value){is_missing ? MISSING : GLOBAL, .text = name};
}

static void append(Machine *m, int32_t holder, int32_t value) {
    Value *list = &m->values[holder];
    if (!require(m, list->kind >= LIST && value > 0)) return;
    m->cells[++m->cell_count] = (Cell){value, 0};
    *(list->last ? &m->cells[list->last].next : &list->first) = m->cell_count;
    list->last = m->cell_count;
    list->count++;
}

/* Moves the top `count` values of the stack into `holder`. */
static void move_into(Machine *m, int32_t holder, int32_t count) {
    if (!require(m, count <= m->depth)) return;
    m->depth -= count;
    for (int32_t k = 0; k < count; k++) append(m, holder, m->stack[m->depth + k]);
}

static int32_t count_to_mark(Machine *m) {
    int32_t count = 0;
    while (count < m->depth && m->values[m->stack[m->depth - 1 - count]].kind != MARK) count++;
    return require(m, count < m->depth) ? count : 0;
}

/* A negative count stands for all down to the mark. */
static void gather(Machine *m, Kind kind, int32_t count) {
    int32_t holder = ++m->value_count;
    m->values[holder] = (Value){.kind = kind};
    move_into(m, holder, count < 0 ? count_to_mark(m) : count);
    if (count < 0) pop(m);
    push_place(m, holder);
}

static void extend_to_mark(Machine *m) {
    int32_t count = count_to_mark(m);
    if (require(m, m->depth >= count + 2)) move_into(m, m->stack[m->depth - count - 2], count);
    pop(m);
}

static const Value *first_of(const Machine *m, const Value *holder) {
    return &m->values[m->cells[holder->first].value];
}

static const Value *last_of(const Machine *m, const Value *holder) {
    return &m->values[m->cells[holder->last].value];
}

/* A NumPy scalar is the name of its type, such as "i8", and its bytes. */
static Value numpy_scalar(Machine *m, const char *type, const Value *bytes) {
    int size = bytes->count;
    if (!type || bytes->kind != BYTES) return (Value){.kind = OTHER};
    if (*type == 'f' && size == 8)
        return real_value(m, real_of_bits(little_endian(bytes->text, size)));
    if ((*type == 'i' || *type == 'b') && size <= 8)
        return integer_value(m, as_signed(little_endian(bytes->text, size), size));
    char *text = *type == 'U' ? text_room(m, (uint64_t)size) : NULL, *end = text;
    if (!text) return (Value){.kind = OTHER};
    for (int k = 0; k + 4 <= size; k += 4)
        end = pd_put_character(end, (uint32_t)little_endian(bytes->text + k, 4));
    return (Value){TEXT, .text = keep_text(m, text, (uint64_t)(end - text))};
}

static void call(Machine *m) {
    const Value *arguments = &m->values[pop(m)], *function = &m->values[pop(m)];
    const char *name = function->kind == GLOBAL ? function->text : "";
    if (strcmp(name, "scalar") == 0)
        push(m, numpy_scalar(m, first_of(m, arguments)->text, last_of(m, arguments)));
    else if (strstr(name, "nat_unpickle"))
        push(m, (Value){.kind = MISSING});
    else
        push(m, (Value){OBJECT, .text = first_of(m, arguments)->text});
}

static int32_t *memo_at(Machine *m, uint64_t index) {
    return &m->memo[require(m, index < (uint64_t)m->capacity) ? index : 0];
}

static void remember(Machine *m, uint64_t index) {
    *memo_at(m, index) = top(m);
    m->memo_count++;
}

static bool pushes_scalar(Machine *m, int code) {
    Value value = {.kind = MISSING};
    if (code == 'I' || code == 'L') {
        value = integer_value(m, strtoll(take_line(m), NULL, 10));
    } else if (code == 'K' || code == 'M') {
        value = integer_value(m, (int64_t)take_unsigned(m, code == 'K' ? 1 : 2));
    } else if (code == 'J' || code == 0x8a) {
        int size = code == 'J' ? 4 : (int)take_unsigned(m, 1);
        if (require(m, size <= 8))
            value = integer_value(m, as_signed(take_unsigned(m, size), size));
    } else if (code == 0x88 || code == 0x89) {
        value = integer_value(m, code == 0x88);
    } else if (code == 'F') {
        value = real_value(m, pd_real_of(take_line(m)));
    } else if (code == 'G') {
        value = real_value(m, real_of_bits(__builtin_bswap64(take_unsigned(m, 8))));
    } else if (code == 'V') {
        value = (Value){TEXT, .text = take_escaped_line(m)};
    } else if (code == 0x8c || code == 'U' || code == 'X' || code == 'T') {
        value = counted_value(m, TEXT, code == 'X' || code == 'T' ? 4 : 1);
    } else if (code == 'C' || code == 'B') {
        value = counted_value(m, BYTES, code == 'B' ? 4 : 1);
    } else if (code != 'N') {
        return false;
    }
    push(m, value);
    return true;
}

/* The comments give Python's names for the instructions. */
static void step(Machine *m, int code) {
    if (pushes_scalar(m, code)) return;
    if (code == 0x80 || code == 0x95) { /* PROTO, FRAME */
        take_bytes(m, code == 0x80 ? 1 : 8);
    } else if (code == '(') {
        push(m, (Value){.kind = MARK});
    } else if (code == ']' || code == 'l') {
        gather(m, LIST, code == 'l' ? -1 : 0);
    } else if (code == ')' || code == 't' || (code >= 0x85 && code <= 0x87)) {
        gather(m, TUPLE, code == 't' ? -1 : code == ')' ? 0 : code - 0x84);
    } else if (code == 'a' || code == 'b') { /* APPEND, BUILD */
        int32_t value = pop(m);
        append(m, top(m), value);
    } else if (code == 'e') { /* APPENDS */
        extend_to_mark(m);
    } else if (code == 'c') { /* GLOBAL */
        take_line(m);
        push(m, global_value(take_line(m)));
    } else if (code == 0x93) { /* STACK_GLOBAL */
        const char *name = m->values[pop(m)].text;
        pop(m);
        push(m, global_value(name ? name : ""));
    } else if (code == 'R') { /* REDUCE */
        call(m);
    } else if (code == 0x94) { /* MEMOIZE */
        remember(m, (uint64_t)m->memo_count);
    } else if (code == 'p' || code == 'q' || code == 'r') { /* PUT */
        remember(m, code == 'p' ? strtoull(take_line(m), NULL, 10)
                                : take_unsigned(m, code == 'q' ? 1 : 4));
    } else if (require(m, code == 'g' || code == 'h' || code == 'j')) { /* GET */
        push_place(m, *memo_at(m, code == 'g' ? strtoull(take_line(m), NULL, 10)
                                              : take_unsigned(m, code == 'h' ? 1 : 4)));
    }
}

/* An array's entries come last in its state. */
static const Value *find_list(const Machine *m, const Value *value) {
    const Value *inner = last_of(m, value);
    bool wraps = value->count == 1 && inner->kind == TUPLE && last_of(m, inner)->kind == LIST;
    return wraps ? last_of(m, inner) : value;
}

static bool copy_list(const Machine *m, PdArena *arena, const Value *found, PdPickledList *list) {
    *list = (PdPickledList){found->count, pd_allocate(arena, found->count, sizeof(char *)),
                            pd_allocate_reals(arena, found->count)};
    bool has_text = false;
    if (found->kind != LIST || !list->texts || !list->numbers) return false;
    for (int32_t k = 0, cell = found->first; cell; k++, cell = m->cells[cell].next) {
        const Value *entry = &m->values[m->cells[cell].value];
        if (entry->kind != MISSING && entry->kind != NUMBER && entry->kind != TEXT) return false;
        list->texts[k] = entry->kind == MISSING ? NULL : entry->text;
        list->numbers[k] = entry->kind == NUMBER ? entry->number : NAN;
        has_text |= entry->kind == TEXT;
    }
    if (has_text) list->numbers = NULL;
    return true;
}

bool pd_unpickle_list(PdArena *arena, const unsigned char *bytes, size_t size,
                      PdPickledList *list) {
    enum { TEXT_PER_BYTE = 6 }; /* more than any number or escaped line needs */
    if (size > INT32_MAX / 2) return false;
    int32_t capacity = (int32_t)size + 2;
    PdArena scratch = {0};
    Machine m = {bytes,
                 bytes + size,
                 pd_allocate(&scratch, capacity, sizeof(Value)),
                 pd_allocate(&scratch, capacity, sizeof(Cell)),
                 pd_allocate(&scratch, capacity, sizeof(int32_t)),
                 pd_allocate(&scratch, capacity, sizeof(int32_t)),
                 .capacity = capacity,
                 .text = pd_allocate(arena, capacity, TEXT_PER_BYTE)};
    if (!arena->code) arena->code = scratch.code;
    m.failed = arena->code != PARDAL_OK;
    if (!m.failed) m.text_end = m.text + (size_t)capacity * TEXT_PER_BYTE;
    for (int code = 0; !m.failed && (code = (int)take_unsigned(&m, 1)) != '.';) step(&m, code);
    bool is_list = require(&m, m.depth == 1) &&
                   copy_list(&m, arena, find_list(&m, &m.values[m.stack[0]]), list);
    pd_arena_free(&scratch);
    return is_list;
}
