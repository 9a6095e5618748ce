! Calls all of the Fortran module, and stops with a message where an answer is wrong.
module fortran_checks
    use, intrinsic :: iso_c_binding
    use pardal
    implicit none
    integer, parameter :: dp = c_double, m = 24, most = 30
    real(dp) :: progress = 0
    type :: matrix
        complex(dp), allocatable :: a(:, :)
    end type
contains
    subroutine expect(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what
        if (.not. holds) error stop what
    end subroutine

    subroutine succeeds(code)
        integer, intent(in) :: code
        if (code /= PARDAL_OK) error stop pardal_error_message()
    end subroutine

    subroutine refuses(code, words)
        integer, intent(in) :: code
        character(*), intent(in) :: words
        call expect(code == PARDAL_ERROR_INPUT, "not refused: "//words)
        call expect(index(pardal_error_message(), words) > 0, pardal_error_message())
    end subroutine

    elemental complex(dp) function entry(i, j)
        integer, intent(in) :: i, j
        entry = cmplx(sin(1.0_dp*i*j*j + i), cos(2.0_dp*i*i*j + j), dp)
    end function

    integer(c_int) function apply(in, out, context) bind(c)
        complex(c_double_complex), intent(in) :: in(*)
        complex(c_double_complex), intent(out) :: out(*)
        type(c_ptr), value :: context
        type(matrix), pointer :: own
        call c_f_pointer(context, own)
        out(:m) = matmul(own%a, in(:size(own%a, 2)))
        apply = 0
    end function

    integer(c_int) function adjoint(in, out, context) bind(c)
        complex(c_double_complex), intent(in) :: in(*)
        complex(c_double_complex), intent(out) :: out(*)
        type(c_ptr), value :: context
        type(matrix), pointer :: own
        call c_f_pointer(context, own)
        out(:size(own%a, 2)) = matmul(in(:m), conjg(own%a))
        adjoint = 0
    end function

    integer(c_int) function note_progress(event, context) bind(c)
        type(pardal_event), intent(in) :: event
        type(c_ptr), value :: context
        if (event%kind == PARDAL_EVENT_PROGRESS .and. .not. c_associated(context)) then
            if (pardal_event_text(event) == "fitting") progress = event%done/event%total
        end if
        note_progress = 0
    end function
end module

program fortran_caller
    use mpi_f08
    use fortran_checks
    implicit none
    type(MPI_Comm) :: comm
    type(pardal_options) :: options, defaults
    type(pardal_problem) :: problem
    type(pardal_result) :: fit, other
    type(matrix), target :: own
    complex(dp), allocatable, target :: padded(:, :), values(:)
    complex(c_float_complex), allocatable, target :: singles(:, :)
    real(dp), allocatable, target :: reals(:, :)
    real(c_float), allocatable, target :: real_singles(:, :)
    real(dp), allocatable :: real_w(:)
    complex(dp) :: b(m)
    integer :: provided, rank, n, i, j

    call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, comm)
    call MPI_Comm_rank(comm, rank)
    n = merge(0, most, rank == 1)
    own%a = reshape([((entry(i, rank*most + j), i=1, m), j=1, n)], [m, n])
    b = [(2*entry(i, 3) - (0, 1)*entry(i, 7), i=1, m)]
    allocate (real_w(n), padded(m + 3, n))
    call succeeds(pardal_options_set(options, "lambda", 2.0_dp))

    padded(2:m + 1, :) = own%a
    call succeeds(pardal_problem_create(comm, padded(2:m + 1, :), b, problem))
    call succeeds(pardal_solve(problem, options, fit))
    call refuses(pardal_result_coefficients(fit, problem, real_w), "complex")
    call refuses(pardal_result_dual(fit, problem, b(2:)), "wrong size")
    call succeeds(pardal_result_write(comm, "fit.h5", fit))
    call succeeds(pardal_result_read(comm, "fit.h5", other))
    if (rank == 0) call expect(all(abs(pardal_result_complexes(other, "coefficients") - &
                                       pardal_result_complexes(fit, "coefficients")) <= 0), "read")
    call pardal_result_destroy(other)
    call succeeds(pardal_verify(problem, fit, defaults, other))
    call expect(pardal_result_text(other, "status") == "verified", "verify")
    call pardal_result_destroy(other)
    call succeeds(pardal_predict(problem, fit, defaults, other))
    call expect(abs(norm2(abs(pardal_result_complexes(other, "prediction") - b)) - &
                    pardal_result_number(fit, "residual_norm")) < 1e-9, "predict")
    call pardal_result_destroy(other)
    call check(own%a, b)

    singles = cmplx(own%a, kind=c_float)
    call succeeds(pardal_problem_create(comm, singles, real(b), problem))
    call succeeds(pardal_solve(problem, options, fit))
    call check(cmplx(singles, kind=dp), cmplx(real(b), kind=dp))

    reals = real(own%a)
    call succeeds(pardal_problem_create(comm, reals, b, problem))
    call succeeds(pardal_solve(problem, options, fit))
    call check(cmplx(reals, kind=dp), b)

    real_singles = real(reals, c_float)
    call succeeds(pardal_problem_create(comm, real_singles, real(b), problem))
    call succeeds(pardal_solve(problem, options, fit))
    call check(cmplx(real_singles, kind=dp), cmplx(real(b), kind=dp))

    values = pack(own%a(m:1:-1, :), .true.)
    call succeeds(pardal_problem_create_sparse(comm, values, [((i, i=m, 1, -1), j=1, n)], &
                                               [(1 + j*m, j=0, n)], b, problem))
    call succeeds(pardal_solve(problem, options, fit))
    call check(own%a, b)

    call succeeds(pardal_problem_create_operator(comm, n, apply, adjoint, b, problem, c_loc(own)))
    call succeeds(pardal_solve(problem, options, fit))
    call check(own%a, b)

    call refuses(pardal_problem_create(comm, padded(1:m:2, :), b(:m/2), problem), "not adjacent")
    call refuses(pardal_problem_create(comm, reals, b(:m - rank - 1), problem), "wrong size")
    call refuses(pardal_problem_create_sparse(comm, values, [1], [0, 1], b, problem), "count from 1")
    call refuses(pardal_problem_set_fold_ids(problem, [1]), "not been made")
    call refuses(pardal_options_set(options, "lamda", 1), "lamda")
    call pardal_options_destroy(options)
    call check_setters()

    call succeeds(pardal_problem_read(comm, "problem.h5", defaults, problem))
    call succeeds(pardal_path(problem, defaults, fit))
    call expect(size(pardal_result_reals(fit, "path/lambda")) == 100, "path")
    call refuses(pardal_result_coefficients(fit, problem, real_w), "from a file")
    call pardal_result_destroy(fit)
    call pardal_problem_destroy(problem)
    if (rank == 0) print '(a)', "checked "//pardal_version()
    call MPI_Finalize()

contains

    ! Recomputes the gap, and destroys the fit and the problem.
    subroutine check(a, target)
        complex(dp), intent(in) :: a(:, :), target(m)
        complex(dp) :: w(n), z(m), dual(m)
        real(dp) :: norm, primal
        call succeeds(pardal_result_coefficients(fit, problem, w))
        call succeeds(pardal_result_dual(fit, problem, dual))
        z = matmul(a, w)
        norm = sum(abs(w))
        call MPI_Allreduce(MPI_IN_PLACE, z, m, MPI_DOUBLE_COMPLEX, MPI_SUM, comm)
        call MPI_Allreduce(MPI_IN_PLACE, norm, 1, MPI_DOUBLE_PRECISION, MPI_SUM, comm)
        primal = sum(abs(z - target)**2)/2 + 2*norm
        call expect(norm > 0 .and. all(abs(matmul(dual, conjg(a))) <= 2 + 1e-9_dp), "infeasible")
        call expect(real(dot_product(target, dual)) - sum(abs(dual)**2)/2 >= primal*(1 - 1.001e-6_dp), "gap")
        call pardal_result_destroy(fit)
        call pardal_problem_destroy(problem)
    end subroutine

    subroutine check_setters()
        real(dp) :: weights(n/2)
        call succeeds(pardal_problem_create(comm, reals, 2*real(entry([(i, i=1, m)], 3)), problem))
        call succeeds(pardal_problem_set_groups(problem, [(rank*most + (j - 1)/2, j=1, n)]))
        weights = 1
        call refuses(pardal_problem_set_penalty_weights(problem, [weights, 1.0_dp]), "wrong size")
        call succeeds(pardal_problem_set_penalty_weights(problem, weights))
        call succeeds(pardal_problem_set_bounds(problem, spread(0.0_dp, 1, n), spread(1.9_dp, 1, n)))
        call succeeds(pardal_problem_set_sample_weights(problem, [(1.0_dp + mod(i, 2), i=1, m)]))
        call succeeds(pardal_problem_set_fold_ids(problem, [(mod(i, 3), i=1, m)]))
        call succeeds(pardal_options_set(options, "num-lambdas", 4))
        call succeeds(pardal_options_set(options, "intercept", .true.))
        call succeeds(pardal_options_set_monitor(options, note_progress))
        call succeeds(pardal_cv(problem, options, fit))
        call expect(progress >= 1 .or. rank > 0, "monitor")
        call expect(all(pardal_result_integers(fit, "cv/fold_ids") == [(mod(i, 3), i=1, m)]), "folds")
        call expect(pardal_result_number(fit, "fit_intercept") > 0, "switch")
        call succeeds(pardal_result_coefficients(fit, problem, real_w, point=1))
        call expect(all(abs(real_w) <= 0), "the first point")
        call succeeds(pardal_result_coefficients(fit, problem, real_w, point=4))
        if (rank == 0) call expect(abs(real_w(3) - 1.9_dp) < 1e-12, "the bound")
        call succeeds(pardal_options_set_warm_start(options, fit))
        call succeeds(pardal_options_set(options, "lambda", pardal_result_number(fit, "lambda")))
        call succeeds(pardal_solve(problem, options, other))
        call expect(abs(pardal_result_number(other, "objective")/ &
                        pardal_result_number(fit, "objective") - 1) < 2e-6, "warm start")
        call pardal_options_destroy(options)
        call pardal_result_destroy(other)
        call pardal_result_destroy(fit)
        call pardal_problem_destroy(problem)
    end subroutine
end program
