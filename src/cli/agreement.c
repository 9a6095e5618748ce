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
    pd_world_broadcast(0, &first, sizeof first);
    for (int k = 0; k < own.count && !*call->complaint; k++)
        if (own.at[k].checksum != first.at[k].checksum)
            complain(call,
                     "the ranks differ in %s: this one has %s, and rank 0 has %s; give all the "
                     "same command line, but for --memory and --threads",
                     own.at[k].name, own.at[k].shown, first.at[k].shown);
}

/* Gives all ranks the lowest rank's complaint, and returns whether there is one. */
static bool share_complaint(Call *call) {
    int rank = pd_world_rank(), ranks = pd_world_size();
    bool complains = *call->complaint;
    int first = pd_world_least(complains ? rank : ranks);
    if (first == ranks) return false;
    bool all_complain = pd_world_least(complains);
    if (rank == first && !all_complain) {
        char own[sizeof call->complaint];
        memcpy(own, call->complaint, sizeof own);
        complain(call, "rank %d on %s: %s", rank, pd_world_host(), own);
    }
    pd_world_broadcast(first, call->complaint, sizeof call->complaint);
    return true;
}

bool agree_on_command_line(Call *call) {
    if (share_complaint(call)) return false;
    compare_with_rank_0(call);
    return !share_complaint(call);
}
