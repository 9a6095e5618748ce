/* Progress, the iteration table and messages. A terminal gets one line that is redrawn; a batch
 * log gets plain lines, and few. */
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"

static void close_line(Call *call) {
    if (call->line_open) fputc('\n', stderr);
    call->line_open = false;
}

void say(Call *call, const char *label, const char *format, ...) {
    if (!call->speaks) return;
    char text[sizeof call->complaint + 256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    close_line(call);
    fprintf(stderr, "pardal: %s%s", label, *label ? ": " : "");
    print_plain(stderr, text);
    fputc('\n', stderr);
}

int fail(Call *call, pardal_code code) {
    say(call, code == PARDAL_INTERRUPTED ? "" : "error", "%s", pardal_error_message());
    return code == PARDAL_INTERRUPTED   ? EXIT_STOPPED
           : code == PARDAL_ERROR_INPUT ? EXIT_BAD_INPUT
                                        : EXIT_FAILED;
}

static void print_duration(double seconds) {
    if (seconds < 120)
        fprintf(stderr, "%.1f s", seconds);
    else if (seconds < 7200)
        fprintf(stderr, "%.0f min", seconds / 60);
    else
        fprintf(stderr, "%.1f h", seconds / 3600);
}

static void show_progress(Call *call, const pardal_event *event) {
    bool terminal = isatty(STDERR_FILENO), finished = event->done >= event->total * (1 - 1e-9);
    bool is_new = !call->task || strcmp(call->task, event->text) != 0 ||
                  (call->task_finished && !finished && event->seconds < call->last_progress);
    double pause = terminal ? 0.1 : event->seconds < 20 ? 2 : event->seconds / 10;
    if (is_new) call->task = event->text, call->last_progress = -1e9, call->task_finished = false;
    bool too_early_to_tell =
        event->done == 0 || (event->done < 0.01 * event->total && event->seconds < 1);
    if (call->task_finished || too_early_to_tell ||
        (!finished && event->seconds < call->last_progress + pause))
        return;
    call->last_progress = event->seconds;
    call->task_finished = finished;
    fprintf(stderr, "%s%s: %3.0f%% after ", call->line_open ? "\r" : "", event->text,
            100 * event->done / event->total);
    print_duration(event->seconds);
    if (event->bytes_read > 0) fprintf(stderr, ", %s read", bytes_text(event->bytes_read));
    if (!finished) {
        fputs(", about ", stderr);
        print_duration(event->seconds * (event->total / event->done - 1));
        fputs(" remaining", stderr);
    }
    fputs(terminal ? "\033[K" : "", stderr);
    call->line_open = true;
    if (finished || !terminal) close_line(call);
    fflush(stderr);
}

static void show_iteration(Call *call, const pardal_event *event) {
    bool is_solve = strcmp(call->command->name, "solve") == 0;
    if (!call->verbose && (!is_solve || (event->done > 100 && event->seconds < call->last_row + 2)))
        return;
    call->last_row = event->seconds;
    close_line(call);
    if (!call->table_open)
        fprintf(stderr, "%5s %s%16s %9s %9s %9s %9s %8s %6s %8s\n", "iter",
                is_solve ? "" : "    lambda ", "objective", "gap", "non-zeros", "set size",
                "set gap", "eta", "newton", "seconds");
    call->table_open = true;
    fprintf(stderr, "%5.0f ", event->done);
    if (!is_solve) fprintf(stderr, "%10.3e ", event->lambda);
    fprintf(stderr, "%16.9e %9.2e %9lld %9lld %9.2e %8.1e %6lld %8.3f\n", event->objective,
            event->gap, (long long)event->nonzeros, (long long)event->working_set,
            event->working_set_gap, event->eta, (long long)event->newton_steps, event->seconds);
}

int monitor(const pardal_event *event, void *context) {
    Call *call = context;
    bool shows = call->speaks && !call->quiet;
    if (event->kind == PARDAL_EVENT_WARNING) say(call, "warning", "%s", event->text);
    if (event->kind == PARDAL_EVENT_NOTE && shows) say(call, "", "%s", event->text);
    if (event->kind == PARDAL_EVENT_PROGRESS && shows) show_progress(call, event);
    if (event->kind == PARDAL_EVENT_ITERATION && shows) show_iteration(call, event);
    return was_signalled();
}
