/* Preloaded, so that a test can signal a job that would otherwise be over first. After its first
 * result is in place the process waits for a signal, or until the file "hold" is gone. */
#include <dlfcn.h>
#include <fnmatch.h>
#include <stdbool.h>
#include <time.h>
#include <unistd.h>

enum { MOST_MILLISECONDS = 20000 };

__attribute__((visibility("default"))) int rename(const char *from, const char *to) {
    static bool has_waited;
    int (*real)(const char *, const char *);
    *(void **)&real = dlsym(RTLD_NEXT, "rename");
    int failed = real(from, to);
    if (failed || has_waited || fnmatch("*.h5", to, 0)) return failed;
    has_waited = true;
    for (int waited = 0; waited < MOST_MILLISECONDS && access("hold", F_OK) == 0; waited++)
        if (nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL)) break;
    return 0;
}
