"""The problems on which pardal races its peers."""

from benchmark.tasks import Case

MILLION, QUARTER = "wide-1024-1048576", "wide-1024-262144"

FULL = [
    Case("gasoline", "gasoline", 30),
    Case("all-age", "all-age", 5),
    Case("diabetes8", "diabetes8", 5),
    Case("corr", "corr-512-50000", 5),
    Case("well, m = 1024", "well-1024-4096", 2),
    Case("poor, m = 1024", "poor-1024-4096", 2),
    Case("well, m = 4096", "well-4096-16384", 2),
    Case("poor, m = 4096", "poor-4096-16384", 2),
    Case("wide, n = 65,536", "wide-1024-65536", 3),
    Case("wide, n = 1,048,576", MILLION, 8),
    Case("wide, n = 1,048,576, float32", f"{MILLION}-float32", 8),
    Case("logistic, n = 262,144", QUARTER, 3, model="logistic"),
    Case("groups of 8, n = 262,144", QUARTER, 3, model="groups", group_size=8),
    Case("path, all-age", "all-age", 4, command="path"),
    Case("path, wide, n = 262,144", QUARTER, 4, command="path"),
    Case("5-fold cv, wide, n = 262,144", QUARTER, 5, command="cv"),
]

QUICK = [case for case in FULL if case.title in ("all-age", "well, m = 1024", "wide, n = 65,536")]
