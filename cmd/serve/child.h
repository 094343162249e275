/* A program that this one starts and watches, and that does not outlive it. */
#pragma once

#include <objctl/error.h>

#include <limits.h>
#include <sys/types.h>

struct child {
	const char *name;
	pid_t pid;  /* 0 unless it is running */
	int status; /* as from waitpid, once it has ended */
};

/*
 * Finds the executable `name` in the first of `directories` (as in PATH; may be
 * NULL) that has one. A name with a slash is taken as it is. The result is
 * absolute, and keeps its symbolic links, which an upgrade may point elsewhere.
 */
bool program_find(char out[PATH_MAX], const char *name, const char *directories);

struct launch {
	const char *program;
	const char *const *arguments; /* the first is its name; ends with NULL */
	const char *const *variables; /* names and values in turn, to add; ends with NULL */
	int directory;		      /* to run in, or -1 */
	int socket;		      /* a listening one, which becomes its standard input */
	int errors;		      /* its standard error. Its output is our standard error. */
};

/* The child gets a process group and no terminal, so that only its parent hears Ctrl-C. */
MUST_CHECK int child_start(struct child *child, const struct launch *launch, struct error *err);
/* Does nothing unless the child is running. */
void child_signal(const struct child *child, int number);
/* True, once, when the child has ended. Any processes that it left are killed. */
bool child_reap(struct child *child);
/* Ends it by force, if it is running, and waits for that. */
void child_kill(struct child *child);
/* Sets the error that says how it ended. */
int child_failure(const struct child *child, struct error *err);
