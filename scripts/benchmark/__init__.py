"""Measures pardal beside other solvers, and repeats the experiments of the DAL paper."""
