/*
 * Growing an object in place, at a cost that depends on the new bytes alone.
 * `out` is as in object.h.
 */
#pragma once

#include <objctl/object.h>

struct append_request {
	struct put_request put;	  /* its `meta` counts only if this creates the object */
	const uint64_t *position; /* must be the size (ERR_WRONG_POSITION); NULL: the end */
	bool pending;		  /* readable at once, but an abort drops it; else seals all */
	bool must_exist;	  /* ERR_NO_OBJECT for a missing key, unless `position` is 0 */
	bool refuse_empty;	  /* ERR_INVALID for an empty body on an existing object */
};

/* A missing object counts as an empty one, and is created. */
MUST_CHECK int object_append(struct bucket *bucket, const struct append_request *append,
			     struct object_info *out, struct error *err);

enum append_action {
	APPEND_COMPLETE, /* seals the pending bytes */
	APPEND_ABORT,	 /* drops them, restoring the sealed length and ETag */
};

/* With nothing pending it succeeds and changes nothing. `only_if` may be NULL. */
MUST_CHECK int object_append_finish(struct bucket *bucket, const char *key,
				    enum append_action action, const struct condition *only_if,
				    struct object_info *out, struct error *err);
