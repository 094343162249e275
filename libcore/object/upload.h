/*
 * An unfinished multipart upload: the directory .objctl/multipart/ID, with the
 * file "upload" and one file for each part. It is no part of what the bucket
 * shows, so it is kept by plain fsync and rename; only the finished object goes
 * through the log.
 *
 * 1. A part's file is its bytes and then a trailer, so one rename replaces both.
 * 2. Whoever works on an upload holds its "active" lock, shared; gc needs it alone.
 * 3. Parts are renamed in under the "parts" lock, shared; ending it needs that alone.
 */
#pragma once

#include "store/staged.h"

#include <objctl/multipart.h>

#define UPLOADS_DIR "multipart"

struct upload {
	struct bucket *bucket;
	struct upload_info info;
	struct meta meta;
	int dir;
	int file;
	bool is_large; /* freeing its blocks can take longer than copying them did */
};

#define UPLOAD_INIT ((struct upload){.dir = -1, .file = -1})

enum upload_use {
	UPLOAD_LOOK,
	UPLOAD_WORK,
	UPLOAD_IF_IDLE, /* fails with ERR_BUSY if anybody is at work on it */
};

/* A NULL `ref->key` takes any, and then an unreadable "upload" file leaves `info.key` empty. */
MUST_CHECK int upload_open(struct upload *upload, const struct upload_ref *ref, enum upload_use use,
			   struct error *err);
void upload_release(struct upload *upload);

/* Takes the "parts" lock until the release. Fails with ERR_NO_UPLOAD if the upload has ended. */
MUST_CHECK int upload_lock_parts(struct upload *upload, bool alone, struct error *err);
/* Durably ends it, adding its size to `bytes` if given. Needs one of its locks alone. */
MUST_CHECK int upload_remove(struct upload *upload, uint64_t *bytes, struct error *err);

/* Visits the id of each upload, in no order. `visit` returns 0, or -1 to fail the call. */
MUST_CHECK int upload_each(struct bucket *bucket,
			   int (*visit)(void *context, const char *id, struct error *err),
			   void *context, struct error *err);

struct part {
	struct part_info info;
	uint32_t crc;
};

/* Returns a descriptor, or -1: ERR_INVALID_PART if there is no such part. */
MUST_CHECK int part_open(const struct upload *upload, uint32_t number, struct part *out,
			 struct error *err);

/* Which parts an upload has. */
struct part_set {
	bool has[PART_NUMBER_MAX + 1];
};

MUST_CHECK int part_set_init(struct part_set *set, const struct upload *upload, struct error *err);

/* Adds a part to the text that object_parts reads. `run` counts the equal ones not yet added. */
struct parts_text {
	struct buffer text;
	uint64_t run_size;
	uint32_t run;
};

void parts_text_add(struct parts_text *parts, uint64_t size, const struct digest *checksum);
void parts_text_finish(struct parts_text *parts);
