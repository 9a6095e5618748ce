! pardal.h as Fortran sees it, and the conversions of communicators and text.

#ifdef PARDAL_COMM_IS_INT
#define C_COMM integer(c_int)
#else
#define C_COMM type(c_ptr)
#endif

module pardal_c
    use, intrinsic :: iso_c_binding
    use mpi_f08, only: MPI_Comm
    implicit none

    integer(c_int), parameter :: PARDAL_OK = 0, PARDAL_ERROR_IO = 1, PARDAL_ERROR_INPUT = 2, &
                                 PARDAL_ERROR_MEMORY = 3, PARDAL_INTERRUPTED = 4
    integer(c_int), parameter :: FLOAT64 = 0, FLOAT32 = 1, COMPLEX128 = 6, COMPLEX64 = 7
    integer(c_int), parameter :: INDEX64 = 1
    integer(c_int), parameter :: PARDAL_EVENT_POLL = 0, PARDAL_EVENT_WARNING = 1, &
                                 PARDAL_EVENT_PROGRESS = 2, PARDAL_EVENT_ITERATION = 3, &
                                 PARDAL_EVENT_CHECKPOINT = 4, PARDAL_EVENT_NOTE = 5

    type, bind(c) :: pardal_event
        integer(c_int) :: kind
        type(c_ptr) :: text
        real(c_double) :: done, total, seconds, lambda, objective, gap, working_set_gap, eta
        integer(c_int64_t) :: nonzeros, working_set, newton_steps
        type(c_ptr) :: snapshot
        real(c_double) :: bytes_read
    end type

    abstract interface
        integer(c_int) function pardal_monitor(event, context) bind(c)
            import
            type(pardal_event), intent(in) :: event
            type(c_ptr), value :: context
        end function

        integer(c_int) function filler(result, problem, index, values) bind(c)
            import
            type(c_ptr), value :: result, problem, values
            integer(c_int64_t), value :: index
        end function
    end interface

    ! Each is written out: with `procedure(...), bind(c)`, gfortran 12 forgets `value` after one call.
    interface
        subroutine c_options_destroy(handle) bind(c, name="pardal_options_destroy")
            import
            type(c_ptr), value :: handle
        end subroutine

        subroutine c_problem_destroy(handle) bind(c, name="pardal_problem_destroy")
            import
            type(c_ptr), value :: handle
        end subroutine

        subroutine c_result_destroy(handle) bind(c, name="pardal_result_destroy")
            import
            type(c_ptr), value :: handle
        end subroutine

        integer(c_int) function c_set_complex_target(problem, values) &
            bind(c, name="pardal_problem_set_complex_target")
            import
            type(c_ptr), value :: problem, values
        end function

        integer(c_int) function c_set_sample_weights(problem, values) &
            bind(c, name="pardal_problem_set_sample_weights")
            import
            type(c_ptr), value :: problem, values
        end function

        integer(c_int) function c_set_fold_ids(problem, values) &
            bind(c, name="pardal_problem_set_fold_ids")
            import
            type(c_ptr), value :: problem, values
        end function

        integer(c_int) function c_set_groups(problem, values) &
            bind(c, name="pardal_problem_set_groups")
            import
            type(c_ptr), value :: problem, values
        end function

        integer(c_int) function c_set_penalty_weights(problem, values) &
            bind(c, name="pardal_problem_set_penalty_weights")
            import
            type(c_ptr), value :: problem, values
        end function

        integer(c_int) function c_solve(problem, options, result) bind(c, name="pardal_solve")
            import
            type(c_ptr), value :: problem, options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_path(problem, options, result) bind(c, name="pardal_path")
            import
            type(c_ptr), value :: problem, options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_cv(problem, options, result) bind(c, name="pardal_cv")
            import
            type(c_ptr), value :: problem, options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_predict(problem, fit, options, report) &
            bind(c, name="pardal_predict")
            import
            type(c_ptr), value :: problem, fit, options
            type(c_ptr), intent(out) :: report
        end function

        integer(c_int) function c_verify(problem, fit, options, report) &
            bind(c, name="pardal_verify")
            import
            type(c_ptr), value :: problem, fit, options
            type(c_ptr), intent(out) :: report
        end function

        integer(c_int) function c_result_coefficients(result, problem, index, values) &
            bind(c, name="pardal_result_coefficients")
            import
            type(c_ptr), value :: result, problem, values
            integer(c_int64_t), value :: index
        end function

        integer(c_int) function c_result_dual(result, problem, index, values) &
            bind(c, name="pardal_result_dual")
            import
            type(c_ptr), value :: result, problem, values
            integer(c_int64_t), value :: index
        end function

        type(c_ptr) function c_result_reals(result, name, count) bind(c, name="pardal_result_reals")
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), intent(out) :: count
        end function

        type(c_ptr) function c_result_integers(result, name, count) &
            bind(c, name="pardal_result_integers")
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), intent(out) :: count
        end function

        type(c_ptr) function c_version() bind(c, name="pardal_version")
            import
        end function

        type(c_ptr) function c_error_message() bind(c, name="pardal_error_message")
            import
        end function

        integer(c_int) function c_options_create(options) bind(c, name="pardal_options_create")
            import
            type(c_ptr), intent(out) :: options
        end function

        integer(c_int) function c_options_set(options, name, text) bind(c, name="pardal_options_set")
            import
            type(c_ptr), value :: options
            character(kind=c_char), intent(in) :: name(*), text(*)
        end function

        integer(c_int) function c_options_set_number(options, name, number) &
            bind(c, name="pardal_options_set_number")
            import
            type(c_ptr), value :: options
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), value :: number
        end function

        subroutine c_options_set_monitor(options, monitor, context) &
            bind(c, name="pardal_options_set_monitor")
            import
            type(c_ptr), value :: options, context
            type(c_funptr), value :: monitor
        end subroutine

        subroutine c_options_set_warm_start(options, start) &
            bind(c, name="pardal_options_set_warm_start")
            import
            type(c_ptr), value :: options, start
        end subroutine

        integer(c_int) function c_problem_create(comm, m, count, type, columns, stride, b, problem) &
            bind(c, name="pardal_problem_create")
            import
            C_COMM, value :: comm
            integer(c_int64_t), value :: m, count, stride
            integer(c_int), value :: type
            type(c_ptr), value :: columns, b
            type(c_ptr), intent(out) :: problem
        end function

        integer(c_int) function c_problem_create_sparse(comm, m, count, type, values, index_type, &
                                                        rows, starts, b, problem) &
            bind(c, name="pardal_problem_create_sparse")
            import
            C_COMM, value :: comm
            integer(c_int64_t), value :: m, count
            integer(c_int), value :: type, index_type
            type(c_ptr), value :: values, rows, starts, b
            type(c_ptr), intent(out) :: problem
        end function

        integer(c_int) function c_problem_create_operator(comm, m, count, type, apply, adjoint, &
                                                          context, b, problem) &
            bind(c, name="pardal_problem_create_operator")
            import
            C_COMM, value :: comm
            integer(c_int64_t), value :: m, count
            integer(c_int), value :: type
            type(c_funptr), value :: apply, adjoint
            type(c_ptr), value :: context, b
            type(c_ptr), intent(out) :: problem
        end function

        integer(c_int) function c_problem_read(comm, path, options, problem) &
            bind(c, name="pardal_problem_read")
            import
            C_COMM, value :: comm
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), value :: options
            type(c_ptr), intent(out) :: problem
        end function

        integer(c_int) function c_set_bounds(problem, lower, upper) &
            bind(c, name="pardal_problem_set_bounds")
            import
            type(c_ptr), value :: problem, lower, upper
        end function

        real(c_double) function c_result_number(result, name) bind(c, name="pardal_result_number")
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: name(*)
        end function

        type(c_ptr) function c_result_text(result, name) bind(c, name="pardal_result_text")
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: name(*)
        end function

        integer(c_int) function c_result_read(comm, path, result) bind(c, name="pardal_result_read")
            import
            C_COMM, value :: comm
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_result_write(comm, path, result) bind(c, name="pardal_result_write")
            import
            C_COMM, value :: comm
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), value :: result
        end function

        integer(c_size_t) function c_length(text) bind(c, name="strlen")
            import
            type(c_ptr), value :: text
        end function
    end interface

contains

    ! Where C's handle is an int, as in MPICH, it is Fortran's too, and the conversion is a macro.
    function to_c_comm(comm) result(handle)
        type(MPI_Comm), intent(in) :: comm
        C_COMM :: handle
#ifdef PARDAL_COMM_IS_INT
        handle = comm%MPI_VAL
#else
        interface
            type(c_ptr) function convert(handle) bind(c, name="MPI_Comm_f2c")
                import
                integer(c_int), value :: handle
            end function
        end interface
        handle = convert(comm%MPI_VAL)
#endif
    end function

    pure function to_c_text(text)
        character(*), intent(in) :: text
        character(len_trim(text) + 1) :: to_c_text
        to_c_text = trim(text)//c_null_char
    end function

    ! NULL gives no characters.
    function from_c_text(address) result(text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        text = ""
        if (.not. c_associated(address)) return
        call c_f_pointer(address, letters, [c_length(address)])
        text = transfer(letters, repeat(" ", size(letters)))
    end function
end module
