! Problems from Fortran's arrays. C cannot see their sizes, so they are checked here.
module pardal_problems
    use mpi_f08
    use pardal_c
    implicit none

    integer(c_int64_t), parameter :: UNKNOWN = -1

    type :: pardal_problem
        type(c_ptr) :: handle = c_null_ptr
        type(MPI_Comm) :: comm = MPI_COMM_NULL
        integer(c_int64_t) :: m = UNKNOWN, columns = UNKNOWN, blocks = UNKNOWN
        integer(c_int64_t), pointer :: rows(:) => null(), starts(:) => null() ! counted from 0
    end type

    abstract interface
        integer(c_int) function pardal_product(in, out, context) bind(c)
            import
            real(c_double), intent(in) :: in(*)
            real(c_double), intent(out) :: out(*)
            type(c_ptr), value :: context
        end function

        integer(c_int) function pardal_complex_product(in, out, context) bind(c)
            import
            complex(c_double_complex), intent(in) :: in(*)
            complex(c_double_complex), intent(out) :: out(*)
            type(c_ptr), value :: context
        end function
    end interface

    ! A pointer takes only an array that has the attribute `target`, and never a copy of it.
    interface pardal_problem_create
        module procedure of_float64, of_float32, of_complex128, of_complex64
    end interface

    interface pardal_problem_create_sparse
        module procedure of_sparse_float64, of_sparse_complex128
    end interface

    interface pardal_problem_create_operator
        module procedure of_real_operator, of_complex_operator
    end interface

    ! Why this module refused the latest call; blank if the library did.
    character(200) :: complaint = ""

contains

    integer function from_library(code)
        integer(c_int), intent(in) :: code
        if (code /= PARDAL_OK) complaint = ""
        from_library = code
    end function

    ! Collective. All ranks take the first one's fault, unless none has any.
    integer function require(problem, holds, fault) result(code)
        type(pardal_problem), intent(in) :: problem
        logical, intent(in) :: holds
        character(*), intent(in) :: fault
        integer :: rank, first
        code = PARDAL_ERROR_INPUT
        if (problem%comm == MPI_COMM_NULL) then
            complaint = "the problem has not been made; check the call that should have made it"
            return
        end if
        call MPI_Comm_rank(problem%comm, rank)
        call MPI_Allreduce(merge(huge(rank), rank, holds), first, 1, MPI_INTEGER, MPI_MIN, problem%comm)
        if (first == huge(rank)) then
            code = PARDAL_OK
        else
            complaint = fault
        end if
    end function

    ! Collective.
    integer function require_size(problem, given, wanted, what) result(code)
        type(pardal_problem), intent(in) :: problem
        integer(c_int64_t), intent(in) :: given, wanted
        character(*), intent(in) :: what
        code = require(problem, wanted /= UNKNOWN, "a problem from a file takes and gives no arrays; "// &
                       "name its data in the options, and use the result's lists")
        if (code == PARDAL_OK) code = require(problem, given == wanted, &
                                              "an array has the wrong size; give "//what)
    end function

    subroutine begin(problem, comm, m, columns)
        type(pardal_problem), intent(out) :: problem
        type(MPI_Comm), intent(in) :: comm
        integer(c_int64_t), intent(in) :: m, columns
        if (comm /= MPI_COMM_NULL) call MPI_Comm_dup(comm, problem%comm)
        problem%m = m
        problem%columns = columns
        problem%blocks = columns
    end subroutine

    integer function finish(problem, code)
        type(pardal_problem), intent(inout) :: problem
        integer, intent(in) :: code
        if (code /= PARDAL_OK) call pardal_problem_destroy(problem)
        finish = code
    end function

    subroutine pardal_problem_destroy(problem)
        type(pardal_problem), intent(inout) :: problem
        call c_problem_destroy(problem%handle)
        if (problem%comm /= MPI_COMM_NULL) call MPI_Comm_free(problem%comm)
        if (associated(problem%rows)) deallocate (problem%rows, problem%starts)
        problem = pardal_problem()
    end subroutine

    ! `a` is the first entry of a dense matrix, or the values of a sparse one.
    integer function create(problem, type, a, stride, b) result(code)
        type(pardal_problem), intent(inout) :: problem
        integer(c_int), intent(in) :: type
        type(c_ptr), intent(in) :: a
        integer(c_int64_t), intent(in) :: stride
        class(*), intent(in) :: b(:)
        real(c_double), allocatable, target :: reals(:)
        complex(c_double_complex), allocatable, target :: complexes(:)
        type(c_ptr) :: real_b, rows
        select type (b)
        type is (real(c_double)); reals = b
        type is (real(c_float)); reals = b
        type is (complex(c_double_complex)); complexes = b
        type is (complex(c_float_complex)); complexes = b
        end select
        if (allocated(reals) .and. type >= COMPLEX128) complexes = reals
        code = require(problem, allocated(reals) .or. allocated(complexes), "b must be real or complex")
        if (code == PARDAL_OK) code = require_size(problem, size(b, kind=c_int64_t), problem%m, &
                                                   "b one value for each row of A")
        if (code /= PARDAL_OK) return
        real_b = c_null_ptr
        rows = c_null_ptr
        if (.not. allocated(complexes) .and. problem%m > 0) real_b = c_loc(reals)
        if (associated(problem%starts)) then
            if (size(problem%rows) > 0) rows = c_loc(problem%rows)
            code = c_problem_create_sparse(to_c_comm(problem%comm), problem%m, problem%columns, type, a, &
                                           INDEX64, rows, c_loc(problem%starts), real_b, problem%handle)
        else
            code = c_problem_create(to_c_comm(problem%comm), problem%m, problem%columns, type, a, &
                                    stride, real_b, problem%handle)
        end if
        if (code == PARDAL_OK .and. allocated(complexes)) &
            code = c_set_complex_target(problem%handle, c_loc(complexes))
        code = from_library(code)
    end function

    ! `at` has the addresses of the first entry, and of its neighbours below and to the right.
    integer function create_dense(comm, extents, type, bits, at, b, problem) result(code)
        type(MPI_Comm), intent(in) :: comm
        integer(c_int64_t), intent(in) :: extents(2)
        integer, intent(in) :: type, bits
        type(c_ptr), intent(in) :: at(3)
        class(*), intent(in) :: b(:)
        type(pardal_problem), intent(out) :: problem
        integer(c_intptr_t) :: steps(2), bytes
        integer :: k
        bytes = bits/8
        do k = 1, 2
            steps(k) = transfer(at(k + 1), bytes) - transfer(at(1), bytes)
        end do
        if (any(extents == 0) .or. extents(1) == 1) steps(1) = bytes
        if (any(extents == 0) .or. extents(2) == 1) steps(2) = bytes*extents(1)
        call begin(problem, comm, extents(1), extents(2))
        code = require(problem, steps(1) == bytes .and. steps(2) >= 0 .and. mod(steps(2), bytes) == 0, &
                       "the entries of a column of A are not adjacent, or the columns run backwards; "// &
                       "copy the section to an array of its own")
        if (code == PARDAL_OK) code = create(problem, type, at(1), int(steps(2)/bytes, c_int64_t), b)
        code = finish(problem, code)
    end function

    integer function of_float64(comm, a, b, problem) result(code)
        real(c_double), pointer, intent(in) :: a(:, :)
        include "dense.inc"
        code = create_dense(comm, shape(a, c_int64_t), FLOAT64, storage_size(a), at, b, problem)
    end function

    integer function of_float32(comm, a, b, problem) result(code)
        real(c_float), pointer, intent(in) :: a(:, :)
        include "dense.inc"
        code = create_dense(comm, shape(a, c_int64_t), FLOAT32, storage_size(a), at, b, problem)
    end function

    integer function of_complex128(comm, a, b, problem) result(code)
        complex(c_double_complex), pointer, intent(in) :: a(:, :)
        include "dense.inc"
        code = create_dense(comm, shape(a, c_int64_t), COMPLEX128, storage_size(a), at, b, problem)
    end function

    integer function of_complex64(comm, a, b, problem) result(code)
        complex(c_float_complex), pointer, intent(in) :: a(:, :)
        include "dense.inc"
        code = create_dense(comm, shape(a, c_int64_t), COMPLEX64, storage_size(a), at, b, problem)
    end function

    integer function of_sparse_float64(comm, values, rows, starts, b, problem) result(code)
        real(c_double), pointer, intent(in) :: values(:)
        integer, parameter :: type = FLOAT64
        include "sparse.inc"
    end function

    integer function of_sparse_complex128(comm, values, rows, starts, b, problem) result(code)
        complex(c_double_complex), pointer, intent(in) :: values(:)
        integer, parameter :: type = COMPLEX128
        include "sparse.inc"
    end function

    integer function of_real_operator(comm, columns, apply, adjoint, b, problem, context) result(code)
        procedure(pardal_product) :: apply, adjoint
        real(c_double), intent(in), contiguous, target :: b(:)
        integer, parameter :: type = FLOAT64
        include "operator.inc"
    end function

    integer function of_complex_operator(comm, columns, apply, adjoint, b, problem, context) result(code)
        procedure(pardal_complex_product) :: apply, adjoint
        complex(c_double_complex), intent(in), contiguous, target :: b(:)
        integer, parameter :: type = COMPLEX128
        include "operator.inc"
    end function

    integer function pardal_problem_set_sample_weights(problem, weights) result(code)
        type(pardal_problem), intent(in) :: problem
        real(c_double), intent(in), contiguous, target :: weights(:)
        code = require_size(problem, size(weights, kind=c_int64_t), problem%m, "one weight for each row")
        if (code == PARDAL_OK) code = from_library(c_set_sample_weights(problem%handle, c_loc(weights)))
    end function

    integer function pardal_problem_set_fold_ids(problem, ids) result(code)
        type(pardal_problem), intent(in) :: problem
        integer, intent(in) :: ids(:)
        integer(c_int64_t), allocatable, target :: wide(:)
        allocate (wide, source=int(ids, c_int64_t))
        code = require_size(problem, size(ids, kind=c_int64_t), problem%m, "one fold for each row")
        if (code == PARDAL_OK) code = from_library(c_set_fold_ids(problem%handle, c_loc(wide)))
    end function

    ! Padded, as an array of no size has no address.
    function padded(values)
        real(c_double), intent(in) :: values(:)
        real(c_double) :: padded(size(values) + 1)
        padded = [values, 0.0_c_double]
    end function

    integer function pardal_problem_set_groups(problem, labels) result(code)
        type(pardal_problem), intent(inout) :: problem
        integer, intent(in) :: labels(:)
        integer(c_int64_t), allocatable, target :: wide(:)
        allocate (wide, source=int([labels, 0], c_int64_t))
        code = require_size(problem, size(labels, kind=c_int64_t), problem%columns, &
                            "one label for each of the rank's columns")
        if (code == PARDAL_OK) code = from_library(c_set_groups(problem%handle, c_loc(wide)))
        if (code == PARDAL_OK) problem%blocks = count_distinct(labels)
    end function

    recursive integer function count_distinct(labels) result(distinct)
        integer, intent(in) :: labels(:)
        integer :: middle
        distinct = 0
        if (size(labels) == 0) return
        middle = int((int(minval(labels), c_int64_t) + maxval(labels))/2)
        distinct = merge(1, 0, any(labels == middle)) + count_distinct(pack(labels, labels < middle)) + &
                   count_distinct(pack(labels, labels > middle))
    end function

    integer function pardal_problem_set_penalty_weights(problem, weights) result(code)
        type(pardal_problem), intent(in) :: problem
        real(c_double), intent(in) :: weights(:)
        real(c_double), allocatable, target :: own(:)
        allocate (own, source=padded(weights))
        code = require_size(problem, size(weights, kind=c_int64_t), problem%blocks, &
                            "one weight for each of the rank's columns, or of its groups")
        if (code == PARDAL_OK) code = from_library(c_set_penalty_weights(problem%handle, c_loc(own)))
    end function

    integer function pardal_problem_set_bounds(problem, lower, upper) result(code)
        type(pardal_problem), intent(in) :: problem
        real(c_double), intent(in) :: lower(:), upper(:)
        real(c_double), allocatable, target :: least(:), most(:)
        allocate (least, source=padded(lower))
        allocate (most, source=padded(upper))
        code = require_size(problem, &
                            merge(size(lower, kind=c_int64_t), UNKNOWN, size(lower) == size(upper)), &
                            problem%columns, "both bounds for each of the rank's columns")
        if (code == PARDAL_OK) code = from_library(c_set_bounds(problem%handle, c_loc(least), c_loc(most)))
    end function
end module
