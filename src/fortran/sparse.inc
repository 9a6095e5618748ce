! pardal_problem_create_sparse, for any type of `values`.
type(MPI_Comm), intent(in) :: comm
integer, intent(in) :: rows(:), starts(:)
class(*), intent(in) :: b(:)
type(pardal_problem), intent(out) :: problem
type(c_ptr) :: first
call begin(problem, comm, size(b, kind=c_int64_t), size(starts, kind=c_int64_t) - 1)
allocate (problem%rows, source=rows - 1_c_int64_t)
allocate (problem%starts, source=starts - 1_c_int64_t)
first = c_null_ptr
if (size(values) > 0) first = c_loc(values(lbound(values, 1)))
code = require(problem, size(starts) > 0 .and. is_contiguous(values) .and. &
               all(starts >= 1 .and. starts <= min(size(values), size(rows)) + 1), &
               "the starts lie outside the rows and values, or the values are not adjacent; "// &
               "count from 1, and end with one past the last entry")
if (code == PARDAL_OK) code = create(problem, type, first, 0_c_int64_t, b)
code = finish(problem, code)
