/* A program that this one starts and watches, and that does not outlive it. */
#pragma once

#include <objctl/error.h>

#include <limits.h>
#include <sys/types.h>

struct child {
	const char *name;
	char program[PATH_MAX];
	pid_t pid;  /* 0 unless it is running */
	int status; /* as from waitpid, once it has ended */
};

/*
 * Sets `program` to the executable `name` in the first of `directories` (as in
 * PATH; may be NULL) that has one. A name with a slash is taken as it is.
 */
bool child_find(struct child *child, const char *name, const char *directories);

struct launch {
	const char *const *arguments; /* the first is its name; ends with NULL */
	int directory;		      /* to run in, or -1 */
	int socket;		      /* a listening one, which becomes its standard input */
	const char *variable;	      /* to add to its environment */
	const char *value;
};

/* The child gets a session of its own, so that only its parent hears the terminal's signals. */
MUST_CHECK int child_start(struct child *child, const struct launch *launch, struct error *err);
/* Does nothing unless the child is running. */
void child_signal(const struct child *child, int number);
/* True, once, when the child has ended. Any processes that it left are killed. */
bool child_reap(struct child *child);
/* Ends it by force, if it is running, and waits for that. */
void child_kill(struct child *child);
/* Sets the error that says how it ended. */
int child_failure(const struct child *child, struct error *err);
