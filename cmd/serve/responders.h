/*
 * The responders of one supervisor, which all share a listening socket: the one
 * in service, a candidate for its place, and those that are finishing their
 * requests. Nothing here waits.
 */
#pragma once

#include "serve/child.h"

#include <objctl/settings.h>

#define RESPONDER "objctl-fcgi"
#define RETIRED_MAX 128
#define NO_DEADLINE INT64_MAX

struct responder {
	struct child child;
	uint64_t drain_seconds; /* its DRAIN_TIMEOUT_SECS */
	int64_t deadline;	/* by which it must have ended, once it is retired */
};

struct responders {
	struct responder current;
	struct responder candidate;
	int report; /* the pipe that the candidate speaks through, or -1 */
	uint64_t reloads;
	uint64_t restarts;
	char version[64]; /* of the current one */

	const struct settings *settings; /* private from here on */
	struct responder retired[RETIRED_MAX];
	char program[PATH_MAX];
	int proven; /* the file that last started, which an upgrade may since have unlinked */
	int on_trial;
	char said[2048];
	size_t said_length;
};

enum occasion {
	OCCASION_START,
	OCCASION_RELOAD,
	OCCASION_RESTART,
	OCCASION_FALLBACK, /* a restart from the file that last started, not the one on disk */
};

/* Looks beside this program, then on PATH. */
MUST_CHECK int responder_find(char out[PATH_MAX], struct error *err);

void responders_init(struct responders *responders, const struct settings *settings);
/* Kills whatever still runs. */
void responders_release(struct responders *responders);

/* Starts a candidate. End its trial with responders_promote or responders_reject. */
MUST_CHECK int responders_launch(struct responders *responders, int socket, enum occasion occasion,
				 struct error *err);

enum verdict {
	VERDICT_PENDING,
	VERDICT_READY,
	VERDICT_FAILED,
};

/* Call when `report` is readable. */
enum verdict responders_hear(struct responders *responders);
/* Puts the candidate in service. Returns the one that it replaces, now retired, or NULL. */
const struct child *responders_promote(struct responders *responders, enum occasion occasion);
/* Kills the candidate if need be, and sets the error that says why it did not start. */
int responders_reject(struct responders *responders, struct error *err);

/* Tells the current one to drain, and sets its deadline. */
void responders_stop(struct responders *responders);
void responders_signal(const struct responders *responders, int number);
/* Collects those that have ended, and kills those that are overdue. */
void responders_tend(struct responders *responders);
/* When the next one will be overdue. */
int64_t responders_deadline(const struct responders *responders);
bool responders_any(const struct responders *responders);

/* The instant on the steady clock, or NO_DEADLINE for 0 seconds. */
int64_t deadline_in(uint64_t seconds);

/* The settings of the same store as they are now, with no other flag. As settings_load. */
MUST_CHECK int settings_reread(struct settings *fresh, const struct settings *own,
			       struct error *err);
