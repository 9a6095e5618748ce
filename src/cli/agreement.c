#include "cli/agreement.h"

#include <stdlib.h>
#include <string.h>

enum { SHOWN = 120 };

/* One part of a command line. The checksum stands for a value that may be too long to show. */
typedef struct {
    char name[40], shown[SHOWN];
    uint64_t checksum;
} Part;

typedef struct {
    Part at[MOST_OPTIONS + 4];
    int count;
} Parts;

static void add(Parts *parts, const char *prefix, const char *name, const char *value) {
    Part *part = &parts->at[parts->count++];
    snprintf(part->name, sizeof part->name, "%s%s", prefix, name);
    snprintf(part->shown, sizeof part->shown, value ? "'%.100s'" : "none", value);
    part->checksum = value ? 0xcbf29ce484222325U : 0; /* FNV-1a */
    for (const char *c = value; c && *c; c++)
        part->checksum = (part->checksum ^ (unsigned char)*c) * 0x100000001b3U;
}

/* Each rank has its own resources, and only rank 0 prints. */
static bool may_differ(const char *name) {
    static const char *const names[] = {"memory", "threads", "json", "quiet", "verbose"};
    for (size_t k = 0; k < sizeof names / sizeof *names; k++)
        if (strcmp(name, names[k]) == 0) return true;
    return false;
}

/* A default may be spelled out, and a number written in another way. */
static void add_option(Parts *parts, const Option *option, const char *value) {
    char number[32], *end = NULL;
    if (!value && *option->fallback) value = option->fallback;
    double real = value ? strtod(value, &end) : 0;
    if (value && !*end && snprintf(number, sizeof number, "%.15g", real) > 0 &&
        strtod(number, NULL) == real)
        value = number;
    add(parts, "--", option->name, value);
}

static void list_parts(const Call *call, Parts *parts) {
    add(parts, "", "pardal's version", pardal_version());
    add(parts, "", "the command", call->help ? "help" : call->command ? call->command->name : NULL);
    add(parts, "", "the first file", call->operands[0]);
    add(parts, "", "the second file", call->operands[1]);
    Option option;
    for (int k = 0; k < MOST_OPTIONS && option_at(k, &option); k++)
        if (!may_differ(option.name)) add_option(parts, &option, call->values[k]);
}

static void compare_with_rank_0(Call *call) {
    static Parts own, first;
    list_parts(call, &own);
    first = own;
    MPI_Bcast(&first, sizeof first, MPI_BYTE, 0, MPI_COMM_WORLD);
    for (int k = 0; k < own.count && !*call->complaint; k++)
        if (own.at[k].checksum != first.at[k].checksum)
            complain(call,
                     "the ranks differ in %s: this one has %s, and rank 0 has %s; give all the "
                     "same command line, but for --memory and --threads",
                     own.at[k].name, own.at[k].shown, first.at[k].shown);
}

/* Gives all ranks the lowest rank's complaint, and returns whether there is one. */
static bool share_complaint(Call *call) {
    int rank = 0, ranks = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    bool complains = *call->complaint;
    int least[] = {complains ? rank : ranks, complains};
    MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (least[0] == ranks) return false;
    if (rank == least[0] && !least[1]) {
        char host[MPI_MAX_PROCESSOR_NAME] = "", own[sizeof call->complaint];
        MPI_Get_processor_name(host, &(int){0});
        memcpy(own, call->complaint, sizeof own);
        complain(call, "rank %d on %s: %s", rank, host, own);
    }
    MPI_Bcast(call->complaint, sizeof call->complaint, MPI_CHAR, least[0], MPI_COMM_WORLD);
    return true;
}

bool agree_on_command_line(Call *call) {
    if (share_complaint(call)) return false;
    compare_with_rank_0(call);
    return !share_complaint(call);
}
