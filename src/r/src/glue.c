/* R's one call into the library: a path, from R's own arrays. The R code has checked their types
 * and lengths. */
#include <setjmp.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#define R_NO_REMAP
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>

#include "pardal.h"

typedef struct {
    SEXP x, data, settings, notify;
    pardal_options *options;
    pardal_problem *problem;
    pardal_result *result;
    /* R may not jump through the solver. So a jump waits here, until the solver has stopped. */
    SEXP jump;
    bool is_jumping;
    const pardal_event *event;
    double last_lambda;
} Call;

static pid_t loading_process;

static SEXP element(SEXP list, const char *name) {
    SEXP names = Rf_getAttrib(list, R_NamesSymbol);
    for (R_xlen_t k = 0; k < XLENGTH(list); k++)
        if (strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return VECTOR_ELT(list, k);
    return R_NilValue;
}

static const double *reals(SEXP list, const char *name) {
    SEXP found = element(list, name);
    return Rf_isNull(found) ? NULL : REAL_RO(found);
}

static void tell(const Call *call, const char *kind, SEXP value) {
    PROTECT(value);
    SEXP name = PROTECT(Rf_mkString(kind));
    Rf_eval(PROTECT(Rf_lang3(call->notify, name, value)), R_GlobalEnv);
    UNPROTECT(3);
}

static void check(const Call *call, pardal_code code) {
    if (call->is_jumping) R_ContinueUnwind(call->jump);
    if (code) tell(call, "error", Rf_mkString(pardal_error_message()));
}

static SEXP pass_on(void *context) {
    Call *call = context;
    const pardal_event *event = call->event;
    R_CheckUserInterrupt();
    if (event->kind == PARDAL_EVENT_WARNING) tell(call, "warning", Rf_mkString(event->text));
    if (event->kind == PARDAL_EVENT_ITERATION && event->lambda < call->last_lambda) {
        call->last_lambda = event->lambda;
        tell(call, "lambda", Rf_ScalarReal(event->lambda));
    }
    return R_NilValue;
}

static void hold_jump(void *back, Rboolean is_jumping) {
    if (is_jumping) longjmp(*(jmp_buf *)back, 1);
}

static int monitor(const pardal_event *event, void *context) {
    Call *call = context;
    jmp_buf back;
    call->event = event;
    if (setjmp(back))
        call->is_jumping = true;
    else if (!call->is_jumping)
        R_UnwindProtect(pass_on, call, hold_jump, &back, call->jump);
    return call->is_jumping;
}

static void set_options(Call *call) {
    SEXP names = Rf_getAttrib(call->settings, R_NamesSymbol);
    check(call, pardal_options_create(&call->options));
    for (R_xlen_t k = 0; k < XLENGTH(names); k++)
        check(call, pardal_options_set(call->options, CHAR(STRING_ELT(names, k)),
                                       CHAR(STRING_ELT(call->settings, k))));
    /* In a fork, such as mclapply makes, OpenMP waits for ever for the parent's threads. */
    if (getpid() != loading_process) check(call, pardal_options_set(call->options, "threads", "1"));
    pardal_options_set_monitor(call->options, monitor, call);
}

static pardal_code create_problem(Call *call, const double *b) {
    SEXP x = call->x;
    if (Rf_isMatrix(x))
        return pardal_problem_create(NULL, Rf_nrows(x), Rf_ncols(x), PARDAL_FLOAT64, REAL_RO(x),
                                     Rf_nrows(x), b, &call->problem);
    const int *size = INTEGER_RO(R_do_slot(x, Rf_install("Dim")));
    return pardal_problem_create_sparse(
        NULL, size[0], size[1], PARDAL_FLOAT64, REAL_RO(R_do_slot(x, Rf_install("x"))),
        PARDAL_INDEX32, INTEGER_RO(R_do_slot(x, Rf_install("i"))),
        INTEGER_RO(R_do_slot(x, Rf_install("p"))), b, &call->problem);
}

static void set_problem(Call *call) {
    SEXP data = call->data, b = element(data, "b");
    check(call, create_problem(call, Rf_isMatrix(b) ? NULL : REAL_RO(b)));
    pardal_problem *problem = call->problem;
    const double *values = NULL;
    if (Rf_isMatrix(b))
        check(call, pardal_problem_set_targets(problem, Rf_ncols(b), REAL_RO(b), NULL));
    if ((values = reals(data, "weights")))
        check(call, pardal_problem_set_sample_weights(problem, values));
    if ((values = reals(data, "offset"))) check(call, pardal_problem_set_offset(problem, values));
    if ((values = reals(data, "event")))
        check(call, pardal_problem_set_survival(problem, values, reals(data, "start"),
                                                reals(data, "strata")));
    if ((values = reals(data, "penalty")))
        check(call, pardal_problem_set_penalty_weights(problem, values));
    if ((values = reals(data, "lower")))
        check(call, pardal_problem_set_bounds(problem, values, reals(data, "upper")));
}

/* An array or a number of the result, as doubles. */
static SEXP value_of(const pardal_result *result, const char *name) {
    int64_t count = 1;
    const int64_t *integers = pardal_result_integers(result, name, &count);
    const double *values = integers ? NULL : pardal_result_reals(result, name, &count);
    if (!integers && !values) return Rf_ScalarReal(pardal_result_number(result, name));
    SEXP copy = Rf_allocVector(REALSXP, count);
    double *to = REAL(copy);
    for (int64_t k = 0; k < count; k++) to[k] = integers ? (double)integers[k] : values[k];
    return copy;
}

static SEXP fit(void *context) {
    static const char *names[] = {"path/lambda",
                                  "path/loss",
                                  "path/gap",
                                  "path/intercept",
                                  "path/w/indptr",
                                  "path/w/indices",
                                  "path/w/data",
                                  "lambda_max",
                                  "newton_steps",
                                  "loss_floor",
                                  ""};
    Call *call = context;
    set_options(call);
    set_problem(call);
    check(call, pardal_path(call->problem, call->options, &call->result));
    SEXP values = PROTECT(Rf_mkNamed(VECSXP, names));
    for (int k = 0; *names[k]; k++) SET_VECTOR_ELT(values, k, value_of(call->result, names[k]));
    UNPROTECT(1);
    return values;
}

static void destroy(void *context) {
    Call *call = context;
    pardal_result_destroy(call->result);
    pardal_problem_destroy(call->problem);
    pardal_options_destroy(call->options);
}

/* notify(kind, value) gets each "warning" and each new "lambda", and must raise an "error". */
static SEXP path(SEXP x, SEXP data, SEXP settings, SEXP notify) {
    Call call = {
        x, data, settings, notify, .jump = PROTECT(R_MakeUnwindCont()), .last_lambda = R_PosInf};
    SEXP values = R_ExecWithCleanup(fit, &call, destroy, &call);
    UNPROTECT(1);
    return values;
}

attribute_visible void R_init_pardal(DllInfo *library) {
    static const R_CallMethodDef methods[] = {{"c_path", (DL_FUNC)(void (*)(void))path, 4}, {0}};
    R_registerRoutines(library, NULL, methods, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
    loading_process = getpid();
}
