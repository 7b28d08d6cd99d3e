/*
 * Linked into the sanitizer build of tierd, for the soak. On SIGUSR1, a line on standard error
 * tells how many bytes are allocated and not yet freed.
 */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

size_t allocated_bytes(void) __asm__("__sanitizer_get_current_allocated_bytes");

static void *answer_signals(void *unused)
{
    sigset_t wanted;

    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    for (int number; sigwait(&wanted, &number) == 0;)
        fprintf(stderr, "live heap: %zu\n", allocated_bytes());
    return unused;
}

__attribute__((constructor)) static void start_answering(void)
{
    sigset_t all, before;
    pthread_t thread;

    if (!getenv("REPORT_LIVE_HEAP"))
        return;
    /* The new thread takes no other signal, and no other thread takes this one. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    if (pthread_create(&thread, NULL, answer_signals, NULL) != 0)
        abort();
    sigaddset(&before, SIGUSR1);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}
