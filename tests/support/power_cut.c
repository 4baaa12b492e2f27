/* For LD_PRELOAD: SIGKILL at the $POWER_CUT-th step that SQLite takes on the disk.
 * If that step is a write, only the first half of it is made. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int is_due(void) {
    static int steps;
    return ++steps == atoi(getenv("POWER_CUT"));
}

static void step(void) {
    if (is_due()) kill(getpid(), SIGKILL);
}

ssize_t pwrite64(int fd, const void *data, size_t size, off64_t offset) {
    int due = is_due();
    ssize_t written = REAL(pwrite64)(fd, data, due ? size / 2 : size, offset);
    if (due) kill(getpid(), SIGKILL);
    return written;
}

int fsync(int fd) { return step(), REAL(fsync)(fd); }
int fdatasync(int fd) { return step(), REAL(fdatasync)(fd); }
int unlink(const char *path) { return step(), REAL(unlink)(path); }
