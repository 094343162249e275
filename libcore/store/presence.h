/* Whether a store and its buckets are there, or only the places where their disks belong. */
#pragma once

#include <objctl/bucket.h>

#define STORE_ID_SIZE 33

/* The random number in DATA/.objctl/id, which every whole copy shares; "" if there is none. */
MUST_CHECK int store_read_id(struct store *store, char out[STORE_ID_SIZE], struct error *err);
/* The same, but first gives one to a store that lacks it and takes writes. */
MUST_CHECK int store_make_id(struct store *store, char out[STORE_ID_SIZE], struct error *err);

struct bucket_directory {
	bool is_mount;
	int64_t born; /* INT64_MAX if the filesystem does not say */
};

struct bucket_directory bucket_directory(const struct bucket *bucket);
