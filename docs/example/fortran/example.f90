! Finds two tones in 40 irregular samples. Each rank has 100 of the candidate frequencies.
program example
    use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
    use mpi_f08
    use pardal
    implicit none
    integer, parameter :: m = 40, columns = 100
    complex(dp), target :: a(m, columns)
    complex(dp) :: b(m), w(columns)
    real(dp) :: times(m)
    type(pardal_options) :: options
    type(pardal_problem) :: problem
    type(pardal_result) :: fit
    integer :: provided, rank, code, i, j

    call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    times = [(modulo(i*i*sqrt(2.0_dp), 1.0_dp), i=1, m)]
    b = 2*tone(3) + (0, 1)*tone(150)
    do j = 1, columns
        a(:, j) = tone(rank*columns + j)
    end do

    code = pardal_options_set(options, "lambda-ratio", 0.01_dp)
    if (code == PARDAL_OK) code = pardal_problem_create(MPI_COMM_WORLD, a, b, problem)
    if (code == PARDAL_OK) code = pardal_solve(problem, options, fit)
    if (code == PARDAL_OK) code = pardal_result_coefficients(fit, problem, w)
    if (code == PARDAL_OK) then
        if (rank == 0) print '(a, ", gap ", es7.1)', pardal_result_text(fit, "status"), &
            pardal_result_number(fit, "gap")
        do j = 1, columns
            if (abs(w(j)) > 0) print '("frequency ", i0, ":", 2f7.3)', rank*columns + j, w(j)
        end do
    else if (rank == 0) then
        write (error_unit, '(a)') pardal_error_message()
    end if

    call pardal_result_destroy(fit)
    call pardal_problem_destroy(problem)
    call pardal_options_destroy(options)
    call MPI_Finalize()
    if (code /= PARDAL_OK) stop 1

contains

    function tone(frequency)
        integer, intent(in) :: frequency
        complex(dp) :: tone(m)
        tone = exp(cmplx(0, 2*acos(-1.0_dp)*frequency*times, dp))
    end function
end program
