! pardal for Fortran. The names are those of pardal.h, which says what each does, and
! docs/fortran.md says what differs.
module pardal
    use mpi_f08, only: MPI_Comm
    use pardal_c
    use pardal_problems
    implicit none
    private

    public :: PARDAL_OK, PARDAL_ERROR_IO, PARDAL_ERROR_INPUT, PARDAL_ERROR_MEMORY, PARDAL_INTERRUPTED
    public :: pardal_version, pardal_error_message
    public :: pardal_event, pardal_event_text, pardal_monitor, PARDAL_EVENT_POLL, PARDAL_EVENT_WARNING, &
              PARDAL_EVENT_PROGRESS, PARDAL_EVENT_ITERATION, PARDAL_EVENT_CHECKPOINT, PARDAL_EVENT_NOTE
    public :: pardal_options_set, pardal_options_set_monitor, pardal_options_set_warm_start, &
              pardal_options_destroy
    public :: pardal_problem, pardal_problem_create, pardal_problem_create_sparse, &
              pardal_problem_create_operator, pardal_product, pardal_complex_product, &
              pardal_problem_read, pardal_problem_destroy, pardal_problem_set_sample_weights, &
              pardal_problem_set_fold_ids, pardal_problem_set_groups, &
              pardal_problem_set_penalty_weights, pardal_problem_set_bounds
    public :: pardal_solve, pardal_path, pardal_cv, pardal_predict, pardal_verify
    public :: pardal_result_number, pardal_result_text, pardal_result_reals, pardal_result_complexes, &
              pardal_result_integers, pardal_result_coefficients, pardal_result_dual, &
              pardal_result_read, pardal_result_write, pardal_result_destroy

    ! The defaults, until the first is set.
    type, public :: pardal_options
        type(c_ptr) :: handle = c_null_ptr
    end type

    type, public :: pardal_result
        type(c_ptr) :: handle = c_null_ptr
    end type

    interface pardal_options_set
        module procedure set_text, set_double, set_integer, set_switch
    end interface

contains

    function pardal_version() result(text)
        character(:), allocatable :: text
        text = from_c_text(c_version())
    end function

    function pardal_error_message() result(text)
        character(:), allocatable :: text
        text = trim(complaint)
        if (len(text) == 0) text = from_c_text(c_error_message())
    end function

    function pardal_event_text(event) result(text)
        type(pardal_event), intent(in) :: event
        character(:), allocatable :: text
        text = from_c_text(event%text)
    end function

    integer function prepare(options) result(code)
        type(pardal_options), intent(inout) :: options
        code = PARDAL_OK
        if (.not. c_associated(options%handle)) code = from_library(c_options_create(options%handle))
    end function

    subroutine pardal_options_destroy(options)
        type(pardal_options), intent(inout) :: options
        call c_options_destroy(options%handle)
        options%handle = c_null_ptr
    end subroutine

    integer function set_text(options, name, text) result(code)
        type(pardal_options), intent(inout) :: options
        character(*), intent(in) :: name, text
        code = prepare(options)
        if (code /= PARDAL_OK) return
        code = from_library(c_options_set(options%handle, to_c_text(name), to_c_text(text)))
    end function

    integer function set_double(options, name, number) result(code)
        type(pardal_options), intent(inout) :: options
        character(*), intent(in) :: name
        real(c_double), intent(in) :: number
        code = prepare(options)
        if (code /= PARDAL_OK) return
        code = from_library(c_options_set_number(options%handle, to_c_text(name), number))
    end function

    integer function set_integer(options, name, number) result(code)
        type(pardal_options), intent(inout) :: options
        character(*), intent(in) :: name
        integer, intent(in) :: number
        code = set_double(options, name, real(number, c_double))
    end function

    integer function set_switch(options, name, is_on) result(code)
        type(pardal_options), intent(inout) :: options
        character(*), intent(in) :: name
        logical, intent(in) :: is_on
        code = set_text(options, name, merge("true ", "false", is_on))
    end function

    integer function pardal_options_set_monitor(options, monitor, context) result(code)
        type(pardal_options), intent(inout) :: options
        procedure(pardal_monitor) :: monitor
        type(c_ptr), intent(in), optional :: context
        type(c_ptr) :: given
        given = c_null_ptr
        if (present(context)) given = context
        code = prepare(options)
        if (code == PARDAL_OK) call c_options_set_monitor(options%handle, c_funloc(monitor), given)
    end function

    integer function pardal_options_set_warm_start(options, start) result(code)
        type(pardal_options), intent(inout) :: options
        type(pardal_result), intent(in) :: start
        code = prepare(options)
        if (code == PARDAL_OK) call c_options_set_warm_start(options%handle, start%handle)
    end function

    integer function pardal_problem_read(comm, path, options, problem) result(code)
        type(MPI_Comm), intent(in) :: comm
        character(*), intent(in) :: path
        type(pardal_options), intent(in) :: options
        type(pardal_problem), intent(out) :: problem
        call begin(problem, comm, UNKNOWN, UNKNOWN)
        code = c_problem_read(to_c_comm(comm), to_c_text(path), options%handle, problem%handle)
        code = finish(problem, from_library(code))
    end function

    integer function pardal_solve(problem, options, fit) result(code)
        type(pardal_problem), intent(in) :: problem
        type(pardal_options), intent(in) :: options
        type(pardal_result), intent(out) :: fit
        code = from_library(c_solve(problem%handle, options%handle, fit%handle))
    end function

    integer function pardal_path(problem, options, fit) result(code)
        type(pardal_problem), intent(in) :: problem
        type(pardal_options), intent(in) :: options
        type(pardal_result), intent(out) :: fit
        code = from_library(c_path(problem%handle, options%handle, fit%handle))
    end function

    integer function pardal_cv(problem, options, fit) result(code)
        type(pardal_problem), intent(in) :: problem
        type(pardal_options), intent(in) :: options
        type(pardal_result), intent(out) :: fit
        code = from_library(c_cv(problem%handle, options%handle, fit%handle))
    end function

    integer function pardal_predict(problem, fit, options, prediction) result(code)
        type(pardal_problem), intent(in) :: problem
        type(pardal_result), intent(in) :: fit
        type(pardal_options), intent(in) :: options
        type(pardal_result), intent(out) :: prediction
        code = from_library(c_predict(problem%handle, fit%handle, options%handle, prediction%handle))
    end function

    integer function pardal_verify(problem, fit, options, report) result(code)
        type(pardal_problem), intent(in) :: problem
        type(pardal_result), intent(in) :: fit
        type(pardal_options), intent(in) :: options
        type(pardal_result), intent(out) :: report
        code = from_library(c_verify(problem%handle, fit%handle, options%handle, report%handle))
    end function

    subroutine pardal_result_destroy(fit)
        type(pardal_result), intent(inout) :: fit
        call c_result_destroy(fit%handle)
        fit%handle = c_null_ptr
    end subroutine

    real(c_double) function pardal_result_number(fit, name)
        type(pardal_result), intent(in) :: fit
        character(*), intent(in) :: name
        pardal_result_number = c_result_number(fit%handle, to_c_text(name))
    end function

    function pardal_result_text(fit, name) result(text)
        type(pardal_result), intent(in) :: fit
        character(*), intent(in) :: name
        character(:), allocatable :: text
        text = from_c_text(c_result_text(fit%handle, to_c_text(name)))
    end function

    function pardal_result_reals(fit, name) result(values)
        type(pardal_result), intent(in) :: fit
        character(*), intent(in) :: name
        real(c_double), allocatable :: values(:)
        real(c_double), pointer :: kept(:)
        integer(c_int64_t) :: count
        type(c_ptr) :: address
        address = c_result_reals(fit%handle, to_c_text(name), count)
        allocate (values(count))
        if (size(values) == 0) return
        call c_f_pointer(address, kept, [count])
        values = kept
    end function

    function pardal_result_complexes(fit, name) result(values)
        type(pardal_result), intent(in) :: fit
        character(*), intent(in) :: name
        complex(c_double_complex), allocatable :: values(:)
        complex(c_double_complex), pointer :: kept(:)
        integer(c_int64_t) :: count
        type(c_ptr) :: address
        address = c_result_reals(fit%handle, to_c_text(name), count)
        allocate (values(count/2))
        if (size(values) == 0) return
        call c_f_pointer(address, kept, [count/2])
        values = kept
    end function

    function pardal_result_integers(fit, name) result(values)
        type(pardal_result), intent(in) :: fit
        character(*), intent(in) :: name
        integer(c_int64_t), allocatable :: values(:)
        integer(c_int64_t), pointer :: kept(:)
        integer(c_int64_t) :: count
        type(c_ptr) :: address
        address = c_result_integers(fit%handle, to_c_text(name), count)
        allocate (values(count))
        if (size(values) == 0) return
        call c_f_pointer(address, kept, [count])
        values = kept
    end function

    ! The library would write past a real array if the result is complex.
    integer function fill(getter, fit, problem, values, point) result(code)
        procedure(filler) :: getter
        type(pardal_result), intent(in) :: fit
        type(pardal_problem), intent(in) :: problem
        class(*), intent(inout) :: values(:)
        integer, intent(in), optional :: point
        real(c_double), allocatable, target :: numbers(:)
        integer(c_int64_t) :: index, count
        logical :: is_complex, fits
        is_complex = size(pardal_result_integers(fit, "complex")) > 0
        fits = .false.
        select type (values)
        type is (real(c_double)); fits = .not. is_complex
        type is (complex(c_double_complex)); fits = .true.
        end select
        code = require(problem, fits, &
                       "the array must be of double precision, and complex for a complex result")
        index = -1
        if (present(point)) index = point - 1
        if (code == PARDAL_OK) code = require(problem, index >= 0 .or. .not. present(point), &
                                              "the points of a path count from 1")
        if (code /= PARDAL_OK) return
        count = size(values, kind=c_int64_t)
        allocate (numbers(merge(2, 1, is_complex)*count + 1))
        code = from_library(getter(fit%handle, problem%handle, index, c_loc(numbers)))
        if (code /= PARDAL_OK) return
        select type (values)
        type is (real(c_double))
            values = numbers(:count)
        type is (complex(c_double_complex))
            if (is_complex) values = cmplx(numbers(1:2*count:2), numbers(2:2*count:2), c_double)
            if (.not. is_complex) values = numbers(:count)
        end select
    end function

    integer function pardal_result_coefficients(fit, problem, w, point) result(code)
        type(pardal_result), intent(in) :: fit
        type(pardal_problem), intent(in) :: problem
        class(*), intent(inout) :: w(:)
        integer, intent(in), optional :: point
        code = require_size(problem, size(w, kind=c_int64_t), problem%columns, &
                            "w one entry for each of the rank's columns")
        if (code == PARDAL_OK) code = fill(c_result_coefficients, fit, problem, w, point)
    end function

    integer function pardal_result_dual(fit, problem, dual, point) result(code)
        type(pardal_result), intent(in) :: fit
        type(pardal_problem), intent(in) :: problem
        class(*), intent(inout) :: dual(:)
        integer, intent(in), optional :: point
        code = require_size(problem, size(dual, kind=c_int64_t), problem%m, &
                            "the dual point one entry for each row")
        if (code == PARDAL_OK) code = fill(c_result_dual, fit, problem, dual, point)
    end function

    integer function pardal_result_read(comm, path, fit) result(code)
        type(MPI_Comm), intent(in) :: comm
        character(*), intent(in) :: path
        type(pardal_result), intent(out) :: fit
        code = from_library(c_result_read(to_c_comm(comm), to_c_text(path), fit%handle))
    end function

    integer function pardal_result_write(comm, path, fit) result(code)
        type(MPI_Comm), intent(in) :: comm
        character(*), intent(in) :: path
        type(pardal_result), intent(in) :: fit
        code = from_library(c_result_write(to_c_comm(comm), to_c_text(path), fit%handle))
    end function
end module
