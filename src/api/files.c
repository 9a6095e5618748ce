/* The entry points that work on files. */
#include "io/files.h"

#include "api/alike.h"
#include "api/options.h"
#include "base/error.h"
#include "base/traps.h"
#include "generate/generate.h"
#include "io/fileset_writer.h"
#include "io/predictions.h"

static pardal_code require(PdComm *comm, const void *argument) {
    return pd_agree(comm, argument
                              ? PARDAL_OK
                              : pd_fail(PARDAL_ERROR_INPUT,
                                        "the path or the result is NULL; pass it on every rank"));
}

/* After a failure there is nothing to close. */
static pardal_code open_for(pardal_comm parent, const void *argument, PdComm *comm) {
    pardal_code code = pd_comm_open(parent, comm);
    if (!code) code = require(comm, argument);
    if (code) pd_comm_close(comm);
    return code;
}

pardal_code pardal_result_read(pardal_comm comm, const char *path, pardal_result **result) {
    return pardal_result_read_as(comm, path, PARDAL_DUALS_WHOLE, result);
}

pardal_code pardal_result_read_as(pardal_comm comm, const char *path, int keeping,
                                  pardal_result **result) {
    PD_HOLD_TRAPS;
    PdComm ours;
    *result = NULL;
    pardal_code code = open_for(comm, path, &ours);
    if (code) return code;
    code = pd_check_same(&ours, keeping, "what is to become of the dual points and coefficients");
    if (!code) code = pd_agree(&ours, pd_record_create(result));
    code = pd_record_finish(&ours, result,
                            code ? code : pd_read_result(&ours, path, keeping, *result));
    pd_comm_close(&ours);
    return code;
}

pardal_code pardal_result_write(pardal_comm comm, const char *path, const pardal_result *result) {
    PD_HOLD_TRAPS;
    PdComm ours;
    pardal_code code = open_for(comm, result ? path : NULL, &ours);
    if (!code)
        code =
            (pd_decide(&ours, pd_is_for_csv(path, result)) ? pd_write_predictions
                                                           : pd_write_result)(&ours, path, result);
    pd_comm_close(&ours);
    return code;
}

pardal_code pardal_check_output(pardal_comm comm, const char *path, const char *input,
                                const pardal_options *given) {
    PD_HOLD_TRAPS;
    PdOptions options = pd_options_or_defaults(given);
    PdComm ours;
    pardal_code code = open_for(comm, path, &ours);
    if (!code) code = pd_check_output(&ours, path, input, &options);
    pd_comm_close(&ours);
    return code;
}

typedef pardal_code FileTask(PdProblem *empty, const char *path, const PdOptions *options,
                             PdRecord *report);

static pardal_code generate(PdProblem *empty, const char *path, const PdOptions *options,
                            PdRecord *report) {
    pardal_code code = pd_check_same(&empty->comm, pd_names_a_fileset(path), "the kind of output");
    if (code) return code;
    PdThreads threads = pd_threads_begin(options, &empty->comm, &empty->node);
    code = threads.code ? threads.code : pd_generate(&empty->comm, path, options, report);
    pd_threads_end(threads);
    return code;
}

static pardal_code run(FileTask *task, const char *call, pardal_comm comm, const char *path,
                       const pardal_options *given, pardal_result **report) {
    PD_HOLD_TRAPS;
    *report = NULL;
    PdOptions options = pd_options_or_defaults(given);
    PdProblem *empty = NULL;
    pardal_code code = pd_problem_open(comm, &empty);
    if (code) return code;
    code = require(&empty->comm, path);
    if (!code) code = pd_agree_on_options(&empty->comm, call, &options);
    if (!code) code = pd_agree(&empty->comm, pd_record_create(report));
    code =
        pd_record_finish(&empty->comm, report, code ? code : task(empty, path, &options, *report));
    pd_problem_close(empty);
    return code;
}

pardal_code pardal_inspect(pardal_comm comm, const char *path, const pardal_options *options,
                           pardal_result **report) {
    return run(pd_inspect_file, "pardal_inspect", comm, path, options, report);
}

pardal_code pardal_generate(pardal_comm comm, const char *path, const pardal_options *options,
                            pardal_result **report) {
    return run(generate, "pardal_generate", comm, path, options, report);
}
