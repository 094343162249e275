/* Buckets: any directory of the store that has a valid name. */
#pragma once

#include <objctl/meta.h>
#include <objctl/store.h>

#define BUCKET_NAME_MAX 63
/* Needs no creating: it reads as empty until the first write makes it. */
#define BUCKET_DEFAULT "default"

struct bucket;
struct stat;

/* S3's rules, less the reserved names. Fails with ERR_INVALID_BUCKET, naming the rule. */
MUST_CHECK int bucket_name_check(const char *name, struct error *err);

enum bucket_use {
	BUCKET_READ,
	BUCKET_WRITE,  /* also makes the default bucket */
	BUCKET_CREATE, /* makes any missing bucket */
};

/*
 * Recovers the bucket if it needs that. Fails with ERR_NO_BUCKET. Handles are
 * shared and cached, so opening one for each request is cheap.
 */
MUST_CHECK int bucket_open(struct bucket **out, struct store *store, const char *name,
			   enum bucket_use use, struct error *err);
void bucket_free(struct bucket *bucket);
DEFINE_OWNED(bucket)

const char *bucket_name(const struct bucket *bucket);
/* When the bucket was made, or first opened if somebody else made the directory. */
int64_t bucket_created(const struct bucket *bucket);
/* Durably, for a bucket that is being restored. */
MUST_CHECK int bucket_set_created(struct bucket *bucket, int64_t instant, struct error *err);

/*
 * Whether that is a file of the bucket's index. A process that closes a descriptor of one loses
 * SQLite's locks on it, and may then die of SIGBUS.
 */
bool bucket_has_index_file(const struct bucket *bucket, const struct stat *file);

/* Atomic with `settings`, which is as for bucket_configure, or NULL. ERR_BUCKET_EXISTS. */
MUST_CHECK int bucket_create(struct store *store, const char *name, const struct pairs *settings,
			     struct error *err);
/* Fails with ERR_BUCKET_NOT_EMPTY. Unfinished multipart uploads go with the bucket. */
MUST_CHECK int bucket_delete(struct store *store, const char *name, struct error *err);
/* The same for this very bucket: ERR_NO_BUCKET if it is gone, whichever has its name now. */
MUST_CHECK int bucket_delete_opened(struct bucket *bucket, struct error *err);

/* Visits the buckets that exist in byte order. `visit` returns 0, or -1 to fail the call. */
MUST_CHECK int bucket_list(struct store *store,
			   int (*visit)(void *context, const char *name, int64_t created,
					struct error *err),
			   void *context, struct error *err);

enum versioning {
	VERSIONING_OFF, /* and has never been on */
	VERSIONING_ENABLED,
	VERSIONING_SUSPENDED,
};

/* What a new version gets if it asks for none. One of the two numbers is 0. */
struct default_retention {
	enum retention_mode mode;
	uint32_t days;
	uint32_t years;
};

struct bucket_settings {
	enum access_level access; /* never ACCESS_INHERIT */
	uint64_t pack_below;	  /* 0: every object is a plain file */
	uint64_t quota;		  /* 0: none */
	bool direct_io;
	enum versioning versioning;
	bool object_lock;
	struct default_retention retention;
	uint64_t keep_events; /* bytes of the change feed, besides what the log still holds */
};

/* The settings as they are now, whichever process changed them. */
MUST_CHECK int bucket_settings(struct bucket *bucket, struct bucket_settings *out,
			       struct error *err);
/* Adds every setting to `out`, by name and as text, defaults included. */
MUST_CHECK int bucket_settings_text(const struct bucket_settings *settings, struct pairs *out,
				    struct error *err);
/*
 * Durably sets all of `changes` or none; an empty value restores the default.
 * Fails with ERR_INVALID on an unknown name or a bad value. Versioning that has
 * been on goes no further back than suspended. `object_lock` enables versioning,
 * and then neither can be taken back (ERR_LOCKED).
 */
MUST_CHECK int bucket_configure(struct bucket *bucket, const struct pairs *changes,
				struct error *err);

/*
 * Whatever else belongs to a bucket, such as its policy or its tags: named texts
 * that the store keeps, exports and imports without reading them. A name is 1 to
 * 32 lower-case letters and hyphens.
 */
#define BUCKET_DOCUMENT_MAX MIB

/* Replaces `out`. Returns 1, or 0 if there is none. */
MUST_CHECK int bucket_document(struct bucket *bucket, const char *name, struct buffer *out,
			       struct error *err);
/* Atomically and durably. NULL `bytes` removes it. */
MUST_CHECK int bucket_set_document(struct bucket *bucket, const char *name, const void *bytes,
				   size_t size, struct error *err);
/* Adds each one's name to `out`, with an empty value. */
MUST_CHECK int bucket_document_names(struct bucket *bucket, struct pairs *out, struct error *err);
/* A number that changes whenever a document does, and is 0 if there has never been one. Cheap. */
MUST_CHECK int bucket_documents_stamp(struct bucket *bucket, uint64_t *stamp, struct error *err);

/* Every bucket setting, for help, manuals and completion. */
struct bucket_setting_doc {
	const char *name;
	const char *values; /* "private|public", or a placeholder such as "SIZE" */
	const char *fallback;
	const char *summary;
};

/* NULL past the last. */
const struct bucket_setting_doc *bucket_setting_doc_at(size_t position);
