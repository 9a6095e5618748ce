/* Starting MPI inside an interpreter, whose child processes must not inherit the job. */
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "base/arena.h"
#include "base/error.h"
#include "base/traps.h"

/* With these, MPI would wait for the other tasks of whatever launched this process. */
static const char *const launchers_prefixes[] = {"OMPI_", "PMIX_", "PMI_", "SLURM_"};

static const char *const settings[] = {
    "OMPI_MCA_ess_singleton_isolated=1", /* no daemon, which would need ssh */
    "OMPI_MCA_pml=ob1",
    "OMPI_MCA_btl=self",
    "OMPI_MCA_orte_create_session_dirs=0", /* processes that start together race to make them */
    "OMPI_MCA_opal_signal=",               /* signals are the interpreter's */
    "HWLOC_COMPONENTS=-gl",                /* or hwloc probes for X displays */
};
enum { SETTING_COUNT = sizeof settings / sizeof *settings };

static bool is_launchers(const char *entry) {
    for (size_t k = 0; k < sizeof launchers_prefixes / sizeof *launchers_prefixes; k++)
        if (strncmp(entry, launchers_prefixes[k], strlen(launchers_prefixes[k])) == 0) return true;
    return false;
}

static pardal_code start(void) {
    static PdArena kept; /* any thread may go on reading either environment */
    int64_t count = 0;
    while (environ && environ[count]) count++;
    /* A copy, since MPI's calls of setenv may free the array that is in use now. */
    char **callers = pd_duplicate(&kept, environ, count + 1, sizeof *callers);
    char **lone = pd_allocate(&kept, SETTING_COUNT + count + 1, sizeof *lone);
    pardal_code code = kept.code;
    if (code) {
        pd_arena_free(&kept);
        return code;
    }
    memcpy(lone, settings, sizeof settings);
    for (int64_t k = 0, place = SETTING_COUNT; k < count; k++)
        if (!is_launchers(callers[k])) lone[place++] = callers[k];
    environ = lone;
    int error = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &(int){0});
    environ = callers;
    return error == MPI_SUCCESS
               ? PARDAL_OK
               : pd_fail(PARDAL_ERROR_IO, "MPI did not start; check its installation");
}

pardal_code pardal_start_alone(MPI_Comm *self) {
    PD_HOLD_TRAPS;
    int started = 0, finished = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&finished);
    if (finished)
        return pd_fail(PARDAL_ERROR_INPUT,
                       "MPI has been finalised, and cannot start again; call pardal before that");
    *self = MPI_COMM_SELF;
    return started ? PARDAL_OK : start();
}
