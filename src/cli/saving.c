/* Another job may finish while this one writes. So a result that could give way is first written
 * under a hidden name, and the choice is made at the moment of the rename. */
#include "cli/saving.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef enum { STOPPED, ENDED, CONVERGED } Completeness;

static Completeness completeness_of(const pardal_result *result) {
    const char *status = text_of(result, "status");
    if (strcmp(status, "converged") == 0) return CONVERGED;
    return strcmp(status, "stalled") == 0 || strcmp(status, "iteration_limit") == 0 ||
                   strcmp(status, "target_failed") == 0
               ? ENDED
               : STOPPED;
}

static struct stat look_at(const char *path) {
    struct stat status;
    /* NFS refreshes what it knows of a file only when that is opened. */
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0) close(descriptor);
    return stat(path, &status) == 0 ? status : (struct stat){0};
}

static bool is_unchanged(struct stat a, struct stat b) {
    return a.st_ino == b.st_ino && a.st_size == b.st_size && a.st_mtim.tv_sec == b.st_mtim.tv_sec &&
           a.st_mtim.tv_nsec == b.st_mtim.tv_nsec;
}

Saver begin_saving(Call *call) {
    Saver saver = {.call = call};
    if (call->speaks) saver.known = look_at(call->output);
    return saver;
}

static bool is_overtaken(const Saver *saver, Completeness own) {
    const char *path = saver->call->output;
    for (struct stat seen = saver->known, now; !is_unchanged(now = look_at(path), seen);
         seen = now) {
        pardal_result *other = NULL;
        bool is_ahead = !pardal_result_read_as(pd_world_self(), path,
                                               PARDAL_DUALS_LEFT_OUT | PARDAL_W_LEFT_OUT, &other) &&
                        completeness_of(other) > own;
        pardal_result_destroy(other);
        if (is_ahead) return true;
    }
    return false;
}

/* The output with links followed, and a hidden name beside it. */
typedef struct {
    char final[PATH_MAX], folder[PATH_MAX], hidden[PATH_MAX + 64];
    char mark[24]; /* tells this job's files from another's */
} Names;

static void choose_names(const char *output, Names *names) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    snprintf(names->mark, sizeof names->mark, "%x%04x", (unsigned)getpid(),
             (unsigned)now.tv_nsec & 0xffff);
    if (!realpath(output, names->final)) snprintf(names->final, PATH_MAX, "%s", output);
    const char *slash = strrchr(names->final, '/');
    snprintf(names->folder, PATH_MAX, "%.*s.", slash ? (int)(slash + 1 - names->final) : 0,
             names->final);
    snprintf(names->hidden, sizeof names->hidden, "%s/.pardal-%s.part", names->folder, names->mark);
}

static bool put_aside(Saver *saver, const Names *names) {
    const char *output = saver->call->output;
    bool is_first = !*saver->aside;
    if (is_first) {
        const char *slash = strrchr(names->final, '/'), *base = slash ? slash + 1 : names->final,
                   *dot = strrchr(base, '.');
        int stem = (int)(dot && dot != base ? (size_t)(dot - base) : strlen(base));
        snprintf(saver->aside, PATH_MAX, "%.*s.unfinished-%s.h5",
                 (int)(base - names->final) + (stem < 200 ? stem : 200), names->final, names->mark);
    }
    bool is_saved = rename(names->hidden, saver->aside) == 0;
    if (is_first)
        say(saver->call, "warning",
            "another job has finished %s meanwhile, and that result stays; what this job has done "
            "so far %s %s",
            output, is_saved ? "is in" : "could not be saved as", saver->aside);
    return is_saved;
}

static void drop_aside(Saver *saver) {
    if (*saver->aside) unlink(saver->aside);
    *saver->aside = '\0';
}

/* On rank 0. Returns whether the hidden file got a name, or was outdone. */
static bool give_name(Saver *saver, const Names *names, Completeness own) {
    struct stat written = look_at(names->hidden);
    bool gives_way = is_overtaken(saver, own),
         is_named = gives_way ? put_aside(saver, names) : rename(names->hidden, names->final) == 0;
    if (!is_named) unlink(names->hidden);
    if (is_named && !gives_way) saver->known = written, drop_aside(saver);
    /* Until its folder is synced, a crash can undo a rename. */
    int folder = open(names->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) fsync(folder), close(folder);
    return is_named || gives_way;
}

/* A result that was kept private stays so. */
static pardal_code write_hidden(const Names *names, const pardal_result *result, bool writes) {
    mode_t mode = writes ? look_at(names->final).st_mode : 0, usual = umask(077);
    if (!mode) umask(usual);
    pardal_code code = pardal_result_write(pd_world(), names->hidden, result);
    umask(usual);
    if (!code && mode) chmod(names->hidden, (mode & 0777) | S_IRUSR | S_IWUSR);
    return code;
}

static bool save_with_care(Saver *saver, const pardal_result *result, Completeness own) {
    bool writes = saver->call->speaks;
    Names names;
    choose_names(saver->call->output, &names);
    pardal_code code = write_hidden(&names, result, writes);
    int is_done = writes && (code ? is_overtaken(saver, own) : give_name(saver, &names, own));
    if (is_done && code)
        say(saver->call, "warning",
            "another job has finished %s meanwhile, and that result stays; this job's could not be "
            "saved beside it",
            saver->call->output);
    pd_world_broadcast(0, &is_done, sizeof is_done);
    return is_done;
}

pardal_code save(Saver *saver, const pardal_result *result, bool is_checkpoint) {
    Completeness own = is_checkpoint ? STOPPED : completeness_of(result);
    if (own != CONVERGED && save_with_care(saver, result, own)) return PARDAL_OK;
    /* If that failed, this says why under the output's own name. */
    pardal_code code = pardal_result_write(pd_world(), saver->call->output, result);
    if (!code && saver->call->speaks)
        saver->known = look_at(saver->call->output), drop_aside(saver);
    return code;
}

int monitor_and_save(const pardal_event *event, void *saver) {
    Call *call = ((Saver *)saver)->call;
    if (event->kind != PARDAL_EVENT_CHECKPOINT) return monitor(event, call);
    if (save(saver, event->snapshot, true))
        say(call, "warning", "the run goes on without its checkpoint: %s", pardal_error_message());
    return was_signalled();
}
