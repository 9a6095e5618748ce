/* Starting MPI, noticing a launch that went wrong, and signals. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"

static volatile sig_atomic_t signalled;

static void note_signal(int number) {
    (void)number;
    signalled = 1;
}

void catch_signals(void) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    /* A file size limit, or a closed log, should fail a write and not kill the run. */
    action.sa_handler = SIG_IGN;
    sigaction(SIGXFSZ, &action, NULL);
    sigaction(SIGPIPE, &action, NULL);
}

bool was_signalled(void) {
    return signalled;
}

static long long number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? strtoll(text, NULL, 10) : -1;
}

bool was_launched(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK") ||
           getenv("PMI_FD") || getenv("PMI_ID");
}

static bool under_mpirun(void) {
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("MPI_LOCALNRANKS");
}

/* The shell of 'srun --pty' hands the whole step's variables to a command that runs only once.
 * That shell is the step's first task, and leads the session. */
static bool typed_into_srun_shell(void) {
    long long task = number_in("SLURM_TASK_PID");
    if (!getenv("SLURM_PTY_PORT") || under_mpirun() || number_in("SLURM_PROCID") > 0 ||
        getpid() == task || (task >= 0 && getsid(0) != task))
        return false;
    /* A script may be starting a rank in each task. Unlike a prompt, it makes no process groups. */
    return !was_launched() || getpgrp() != task;
}

/* Or MPI would wait for the step's other tasks. */
static void forget_launcher(void) {
    for (char **entry = environ; *entry;) {
        char name[256];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(*entry, "="), *entry);
        bool is_launchers = strncmp(name, "PMI_", 4) == 0 || strncmp(name, "PMIX_", 5) == 0;
        entry = is_launchers && getenv(name) && unsetenv(name) == 0 ? environ : entry + 1;
    }
}

/* How many tasks srun started. A batch script or a shell has a special step number, or none. */
static long long srun_tasks(void) {
    long long step = number_in(getenv("SLURM_STEP_ID") ? "SLURM_STEP_ID" : "SLURM_STEPID");
    if (under_mpirun() || getenv("PARDAL_SEPARATE_COPIES") || step > 0x7fffffff) return 0;
    if (getenv("SLURM_STEP_NUM_TASKS")) return number_in("SLURM_STEP_NUM_TASKS");
    return step >= 0 || number_in("SLURM_PROCID") > 0 ? number_in("SLURM_NTASKS") : 0;
}

static bool refuse_copies(long long tasks) {
    /* Each copy takes itself for rank 0, so SLURM's numbering decides which one speaks. */
    if (number_in("SLURM_PROCID") <= 0)
        fprintf(stderr,
                "pardal: error: srun started %lld separate one-rank copies, which would all write "
                "the same file; launch with "
                "'srun --mpi=pmix' or with mpirun. If separate copies are what you want, set "
                "PARDAL_SEPARATE_COPIES=1\n",
                tasks);
    return false;
}

/* How many copies of this program a launcher has started, as far as it tells. */
static long long launched_copies(long long tasks) {
    long long ranks =
        number_in(getenv("OMPI_COMM_WORLD_SIZE") ? "OMPI_COMM_WORLD_SIZE" : "PMI_SIZE");
    return getenv("PARDAL_SEPARATE_COPIES") ? 1 : ranks > tasks ? ranks : tasks;
}

static bool refuse_ranks(long long copies) {
    const char *rank = getenv("OMPI_COMM_WORLD_RANK") ? "OMPI_COMM_WORLD_RANK"
                       : getenv("PMI_RANK")           ? "PMI_RANK"
                                                      : "SLURM_PROCID";
    if (number_in(rank) <= 0)
        fprintf(
            stderr,
            "pardal: error: this pardal was built without MPI, so its %lld ranks would each do all "
            "the work, and write the same file; start it once, and it uses all cores, or install "
            "the MPI build. If separate copies are what you want, set PARDAL_SEPARATE_COPIES=1\n",
            copies);
    else
        sleep(1); /* the launcher kills rank 0, message unsaid, once another rank has failed */
    return false;
}

bool start_mpi(int *argc, char ***argv) {
    bool alone = typed_into_srun_shell();
    if (alone) forget_launcher();
    long long tasks = alone ? 1 : srun_tasks();
    if (pd_world_library() == PD_NO_MPI && launched_copies(tasks) > 1)
        return refuse_ranks(launched_copies(tasks));
    if (pd_world_library() == PD_OPEN_MPI && !was_launched()) {
        if (tasks > 1) return refuse_copies(tasks);
        /* A lone process needs no daemon (which needs ssh), no network and nothing of SLURM. */
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        /* Lone starts would share one session folder, and remove it under each other. */
        setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
        setenv("OMPI_MCA_pml", "ob1", 1);
        setenv("OMPI_MCA_btl", "self", 1);
        unsetenv("SLURM_NODELIST");
        setenv("HWLOC_COMPONENTS", "-gl,-pci,-linuxio", 0); /* it needs no devices */
    }
    setenv("HWLOC_COMPONENTS", "-gl", 0); /* or hwloc probes for X displays */
    pd_world_start(argc, argv);
    catch_signals();
    if (pd_world_size() > 1 || tasks <= 1) return true;
    pd_world_end();
    return refuse_copies(tasks);
}
