/* The library's own threads. */
#pragma once

#include <objctl/compiler.h>
#include <pthread.h>
#include <semaphore.h>

/* Starts one that takes no signals, which are the program's business. Sets errno. */
MUST_CHECK int thread_start(pthread_t *thread, void *(*run)(void *), void *argument);
/* As sem_wait, whatever signals come. */
void sem_take(sem_t *semaphore);
