! pardal_problem_create_operator, for any type of `b` and of the products.
type(MPI_Comm), intent(in) :: comm
integer, intent(in) :: columns
type(pardal_problem), intent(out) :: problem
type(c_ptr), intent(in), optional :: context
type(c_ptr) :: given
given = c_null_ptr
if (present(context)) given = context
call begin(problem, comm, size(b, kind=c_int64_t), int(columns, c_int64_t))
code = c_problem_create_operator(to_c_comm(comm), problem%m, problem%columns, type, c_funloc(apply), &
                                 c_funloc(adjoint), given, c_loc(b), problem%handle)
code = finish(problem, from_library(code))
