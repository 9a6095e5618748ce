"""pardal: a distributed, certified solver for the lasso and its relatives."""
