/* Usage: stuck HOW. A thread named "culprit" does what virtual time cannot serve as it stands. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static volatile int flag;

static void *misbehave(void *context)
{
    const char *how = context;
    pthread_setname_np(pthread_self(), "culprit");
    if (strcmp(how, "spin") == 0) {
        while (!flag)
            continue;
    } else if (strcmp(how, "poll-the-clock") == 0) {
        for (time_t end = time(NULL) + 1; time(NULL) < end;)
            continue;
    } else if (strcmp(how, "direct-call") == 0) {
        for (;;)
            syscall(SYS_nanosleep, (long[]){0, 50000000}, NULL);
    } else if (strcmp(how, "sleep") == 0) {
        sleep(3600);
    } else if (strcmp(how, "hide") == 0) {
        prctl(PR_SET_DUMPABLE, 0);
        sleep(1);
    } else if (strcmp(how, "deadlock") == 0) {
        static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&mutex);
        pthread_mutex_lock(&mutex);
    }
    return NULL;
}

int main(int argc, char *argv[])
{
    pthread_t thread;
    return argc != 2 || pthread_create(&thread, NULL, misbehave, argv[1]) || pthread_join(thread, NULL);
}
