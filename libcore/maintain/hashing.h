/* Identifying files from outside on several threads. */
#pragma once

#include "store/lookup.h"

#include <objctl/maintain.h>

struct hash_job {
	char key[KEY_SIZE];
	struct found found;
	bool was_ours; /* the caller's */
	bool failed;
	struct error failure;
};

struct hash_batch {
	struct bucket *bucket;
	struct hash_job *jobs;
	size_t count;
	unsigned threads;		 /* as in reconcile_options */
	const struct observer *observer; /* asked, on the caller's thread, whether to go on */
	uint64_t done;			 /* its count */
};

/* Does foreign_identify for each job. Fails only if it is told to stop. */
MUST_CHECK int hash_batch_run(const struct hash_batch *batch, struct error *err);
