/*
 * Fault sweeps: an operation is run again and again on copies of one store, and each time another
 * of its calls fails or kills it. Opening and closing the store are part of the operation.
 *
 *	SWEEP(delete_one, .prepare = enable_versions)
 *	{
 *		return try_delete("dir/small", err);
 *	}
 *
 * The store must then show the old state or the new one: the new if the operation succeeded, and
 * the old if it failed without saying that it is committed. It must verify, hold no other files
 * than that state has once gc has run, and show the same from a rebuilt index. If it is not the
 * new state, doing the operation again must lead there.
 *
 *   SWEEP_POINTS  how many calls to try for each operation, bucket and fault (2), or "all"
 *   SWEEP_SEED    picks them (1)
 *   SWEEP_FAULTS  only these of "death EIO ENOSPC broken read memory"
 */
#pragma once

#include "support/fixture.h"

struct sweep {
	int (*run)(struct error *err);
	/*
	 * Either may be NULL. They add to the bucket, which has "small", "small/hashed",
	 * "dir/small", "dir/large", "marked/", "log" with pending bytes, and `sweep_upload`.
	 */
	void (*prepare)(void);
	void (*crash_after)(void); /* so that `run` starts with a recovery */
	/* It takes several commits, so each line of a portrait may be old or new on its own. */
	bool stepwise;
	/* Lines of these kinds may be out of step with the others until the operation is done
	 * again. */
	const char *lagging;
};

/* Of two large parts. For the fixture's bucket as it is open now. */
const struct upload_ref *sweep_upload(void);
/* On a plain bucket, then on one that packs what is below 1 KiB. */
void sweep_run(const struct sweep *sweep);

#define SWEEP(name, ...)                                                \
	static int name(struct error *err);                             \
	TEST(name)                                                      \
	{                                                               \
		sweep_run(&(struct sweep){.run = (name), __VA_ARGS__}); \
	}                                                               \
	static int name(struct error *err)
