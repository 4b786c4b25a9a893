// PortAudio's input callback, the twin of Ring.write in engines/audio/ring.py. It needs Linux's eventfd.
#pragma once

#include <sched.h>
#include <sys/eventfd.h>
#include <time.h>

#include "kernel.h"

enum { PORTAUDIO_CONTINUE = 0 };

// CompiledRing makes it, with the fields in this order.
typedef struct {
    char *bytes;
    int size, frame_bytes;
    int counter;  // an eventfd, to which each write adds its bytes
    int priority; // that the calling thread asks for, or 0 once it has been refused
    int position, overflows;
    double written_at;
} Ring;

// As processes.priority.request_real_time does.
static int request_real_time(int priority) {
    struct sched_param parameters;
    if (sched_getparam(0, &parameters) == 0 && parameters.sched_priority >= priority)
        return 1;
    parameters.sched_priority = priority;
    return sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters) == 0;
}

static int capture(const char *input, void *output, unsigned long frames, const void *times, unsigned long flags,
                   Ring *ring) {
    (void)output, (void)times;
    size_t size = frames * ring->frame_bytes;
    for (size_t done = 0; done < size;) {
        size_t fits = MIN(size - done, (size_t)(ring->size - ring->position));
        memcpy(ring->bytes + ring->position, input + done, fits);
        ring->position = (ring->position + fits) % ring->size;
        done += fits;
    }
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    ring->written_at = now.tv_sec + 1e-9 * now.tv_nsec;
    ring->overflows += flags != 0;
    eventfd_write(ring->counter, size);
    if (ring->priority && !request_real_time(ring->priority)) // each time, since the hub may have lowered it
        ring->priority = 0;
    return PORTAUDIO_CONTINUE;
}
