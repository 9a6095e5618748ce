! What pardal_problem_create does alike for each type of `a`.
type(MPI_Comm), intent(in) :: comm
class(*), intent(in) :: b(:)
type(pardal_problem), intent(out) :: problem
type(c_ptr) :: at(3)
integer :: first(2), second(2)
first = lbound(a)
second = min(first + 1, ubound(a))
at = c_null_ptr
if (size(a, kind=c_int64_t) > 0) then
    at(1) = c_loc(a(first(1), first(2)))
    at(2) = c_loc(a(second(1), first(2)))
    at(3) = c_loc(a(first(1), second(2)))
end if
