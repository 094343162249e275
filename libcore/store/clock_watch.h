/*
 * Noticing that the system's clock was set forward, which makes everything look older than it
 * is. A step shows as a new distance from the time since boot, so one that is made while the
 * machine is down, or before the bucket is first used after that, goes unseen.
 */
#pragma once

#include "store/state.h"

/* Adds a new step to `clock_gain`, in the caller's copy of the state. */
void clock_watch(struct state *state);
/* The time in seconds, less the steps that nobody has vouched for. */
int64_t clock_trusted_seconds(const struct state *state);
