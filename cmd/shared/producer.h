/* A body that another program writes. It ends only if that program succeeds. */
#pragma once

#include <objctl/reader.h>
#include <sys/types.h>

/* `{0}` is one that was not started. */
struct producer {
	struct reader reader;
	struct file_reader output;
	const char *name;
	pid_t pid;  /* 0 once it has been waited for */
	int status; /* as from waitpid */
};

/*
 * Runs `words`, which ends with NULL and must outlive the producer, by PATH and with no shell. The
 * program shares our standard input and error.
 */
MUST_CHECK int producer_start(struct producer *producer, const char *const *words,
			      struct error *err);
/* Stops the program if it still runs, and waits for it. */
void producer_release(struct producer *producer);
