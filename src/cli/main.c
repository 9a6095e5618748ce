#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/agreement.h"

/* What needs no MPI: a complaint, the help or the version. Returns the exit code. */
static int answer(Call *call) {
    if (*call->complaint) {
        say(call, "error", "%s", call->complaint);
        return EXIT_BAD_INPUT;
    }
    if (call->speaks && call->help) print_help(call->command);
    if (call->speaks && !call->help)
        printf("pardal %s%s\n", pardal_version(),
               pd_world_library() == PD_NO_MPI ? " (without MPI)" : "");
    return EXIT_DONE;
}

static int flush_output(Call *call, int code) {
    if ((fflush(stdout) == 0 && !ferror(stdout)) || errno == EPIPE) return code;
    say(call, "error", "cannot write to standard output: %s; check where it goes", strerror(errno));
    return code ? code : EXIT_FAILED;
}

static int run_with_mpi(Call *call, bool has_work, int argc, char **argv) {
    /* Copies of info load nothing and write nothing, so they do no harm. Without MPI, though, they
     * would describe a job that cannot run. */
    if (pd_world_library() != PD_NO_MPI && call->command &&
        strcmp(call->command->name, "info") == 0)
        setenv("PARDAL_SEPARATE_COPIES", "1", 1);
    if (!start_mpi(&argc, &argv)) return EXIT_BAD_INPUT;
    bool all_have_work = agree_on_command_line(call) && has_work;
    call->speaks = pd_world_rank() == 0;
    warn_of_repeats(call);
    call->started = pd_world_clock();
    int code = flush_output(call, call->command && all_have_work ? call->command->run(call)
                                                                 : answer(call));
    /* mpirun kills the rest once a rank exits with an error, so all wait for rank 0's output. */
    pd_world_broadcast(0, &code, sizeof code);
    pd_world_end();
    return code;
}

int main(int argc, char **argv) {
    static Call call = {.speaks = true};
    catch_signals();
    setvbuf(stderr, NULL, _IOLBF, 0);
    if (argc == 2 &&
        (strcmp(argv[1], "--print-manual") == 0 || strcmp(argv[1], "--print-completion") == 0)) {
        (strstr(argv[1], "manual") ? print_manual : print_completion)();
        return flush_output(&call, EXIT_DONE);
    }
    bool has_work = parse_arguments(&call, argc, argv) && !call.help && !given(&call, "version") &&
                    apply_options(&call);
    int code = has_work || was_launched() ? run_with_mpi(&call, has_work, argc, argv)
                                          : flush_output(&call, answer(&call));
    pardal_options_destroy(call.options);
    return code;
}
