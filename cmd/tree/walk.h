/* The files under the DIR of `put -r`. */
#pragma once

#include "shared/local.h"

/* Fill in the members down to `context`, with `root` as none, then call walk_open. */
struct walk {
	struct cli *cli;
	const char *directory;		    /* as typed */
	const struct option_spec *excludes; /* the option whose values are patterns */
	bool follow;			    /* into symbolic links to directories */
	const struct bucket *bucket;	    /* whose index to keep away from; may be NULL */
	size_t room;			    /* the longest `relative` that fits in a key */
	/*
	 * Told of each regular file, and with `fd` as -1 of each empty directory,
	 * whose `relative` ends in a slash. Returns 0, or -1 to end the walk.
	 */
	int (*visit)(void *context, const char *relative, int fd, uint64_t size, struct error *err);
	void *context;

	struct descriptor root;
	struct buffer path; /* of the entry being visited, starting with `directory` */
	size_t root_length;
	uint64_t skipped; /* not files: links to directories, devices, the store itself */
	uint64_t failed;  /* files and directories that could not be stored */
};

/* Refuses a directory inside the store. */
MUST_CHECK int walk_open(struct walk *walk, struct error *err);
void walk_release(struct walk *walk);

/* Visits the tree in no particular order. Names what it leaves out, and carries on. */
MUST_CHECK int walk_run(struct walk *walk, struct error *err);
/* Prints and counts a failure to store one entry. */
void walk_fail(struct walk *walk, const struct error *err);

enum walk_fate {
	WALK_KEPT,     /* it is there, or excluded, or there is no telling */
	WALK_GONE,     /* it certainly is not there */
	WALK_REPLACED, /* a directory is where the file was, or a file where its directory was */
};

/* What has become of the source of the object at `relative`. */
enum walk_fate walk_fate(const struct walk *walk, const char *relative);
