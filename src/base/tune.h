#include <stdio.h>
#include <stdlib.h>
#define T(name, value)                                                                             \
    __extension__({                                                                                \
        static int set_;                                                                           \
        static double v_;                                                                          \
        if (!set_) {                                                                               \
            const char *e_ = getenv(name);                                                         \
            v_ = e_ ? atof(e_) : (value);                                                          \
            set_ = 1;                                                                              \
        }                                                                                          \
        v_;                                                                                        \
    })
