/* Files in .objctl/tmp: bodies on their way into a bucket. */
#pragma once

#include "filesystem/sync_set.h"
#include "store/record.h"

#include <objctl/object.h>

/* A body up to this size goes into the log itself; a larger one is synced as a file. */
#define INLINE_MAX (64 * KIB)

/*
 * The names of one piece of work, HOLDER-ID-N. The holder's part tells gc whether
 * their maker is alive. Releasing it removes the files, unless they were committed.
 */
struct staging {
	struct bucket *bucket;
	uint64_t id;
	uint32_t count;
	struct sync_set unsynced;

	/* What the last look at safe mode and the settings found. */
	uint32_t bodies;
	int64_t admitted;
	struct bucket_settings settings;
	unsigned syncfs_failures; /* the bucket's, when the work began */
};

void staging_init(struct staging *staging, struct bucket *bucket);
void staging_release(struct staging *staging);
/* Takes the next name. */
void staging_name(struct staging *staging, char out[STAGED_NAME_SIZE]);
/* Makes an empty file of the next name. Sets errno. */
MUST_CHECK int staging_create(struct staging *staging, char name[STAGED_NAME_SIZE]);
/* The same, but the file has no name, and is gone when it is closed. */
MUST_CHECK int staging_create_scratch(struct staging *staging);
/* Removes the files of the names after the first `count`. */
void staging_discard(struct staging *staging, uint32_t count);
/* Has the next staging_sync make this file, and its name, durable. */
void staging_needs_sync(struct staging *staging, const char *name);
MUST_CHECK int staging_sync(struct staging *staging, struct error *err);

/* A name for the holder of the writer lock, who needs few and only briefly. */
void staging_writer_name(const struct bucket *bucket, uint32_t number, char out[STAGED_NAME_SIZE]);
/* Removes every file of such a name, whoever made it. Needs the writer lock. */
MUST_CHECK int staging_remove_writer_files(struct bucket *bucket, struct error *err);
/* False if this is no staged file's name. */
bool staging_holder_of(const char *name, uint64_t *holder);

/*
 * One body. Nobody sees it until a change that names it commits, and releasing
 * it before staged_keep leaves no trace.
 */
struct staged {
	struct staging *staging;
	const char *key; /* for messages */
	bool no_wait;	 /* as in a put */
	bool in_bulk;	 /* one of the many that go to a committer */
	struct bucket_settings settings;
	struct content content;
	struct buffer body; /* with RECORD_INLINE */
	int fd;
	char name[STAGED_NAME_SIZE];
	unsigned flags; /* for its record */
};

#define STAGED_INIT ((struct staged){.fd = -1})

MUST_CHECK int staged_init(struct staged *staged, struct staging *staging, const char *key,
			   struct error *err);
void staged_release(struct staged *staged);

/* Reads `body` to its end, and sets `content`. `expect` may be NULL. */
MUST_CHECK int staged_receive(struct staged *staged, struct reader *body,
			      const struct digests *expect, struct error *err);
/* Gives the body a file, if it has none yet, and writes to it what was received. */
MUST_CHECK int staged_open_file(struct staged *staged, struct error *err);
/* Gives the file a name, if it has none yet. */
MUST_CHECK int staged_name_file(struct staged *staged, struct error *err);
/* Whether a body of this size goes into its record. */
bool staged_fits_inline(const struct staged *staged, uint64_t size);
/* Names the file, and syncs it or leaves that to staging_sync. */
MUST_CHECK int staged_seal(struct staged *staged, struct error *err);
/* Whether staged_finish would make a file for a body that is all in memory. */
bool staged_lacks_file(const struct staged *staged);
/*
 * Readies the body to be published with this info: writes what can be written
 * before the lock is taken. Rounds `info->modified` as the filesystem does.
 */
MUST_CHECK int staged_finish(struct staged *staged, struct object_info *info, struct error *err);
/* Leaves the file's fate to its staging. */
void staged_keep(struct staged *staged);

/* Adds the fields of a record, with the time that its file will keep once it is applied. */
void fields_add_as_stamped(struct buffer *fields, const struct bucket *bucket,
			   const struct record *record, const struct object_info *info);
/* Gives a file its object's time and attributes. Returns as attributes_write does. */
MUST_CHECK int file_stamp(int fd, struct object_info *info, bool fresh);
