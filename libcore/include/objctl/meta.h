/* Keys, and what the store knows about an object besides its bytes. */
#pragma once

#include <objctl/digest.h>
#include <objctl/pairs.h>

#define KEY_MAX 1024
#define ETAG_SIZE 56
#define CONTENT_TYPE_MAX 1024
/* For the names and values of `user` together, and again for those of `headers`. */
#define METADATA_MAX 8192
#define CONTENT_TYPE_DEFAULT "application/octet-stream"

/* 1 to KEY_MAX bytes of UTF-8. Fails with ERR_INVALID_KEY or ERR_KEY_TOO_LONG. */
MUST_CHECK int key_check(const char *key, struct error *err);
/* Whether the key is a relative file path that stays in its directory and out of ".objctl". */
bool key_is_path(const char *key);

/* The media type that the name's extension implies, or NULL. */
const char *media_type_guess(const char *name);

enum access_level {
	ACCESS_INHERIT, /* the bucket's */
	ACCESS_PRIVATE,
	ACCESS_PUBLIC,
};

/* "inherit", "private", "public". */
const char *access_level_name(enum access_level level);
/* Takes "private" and "public". */
bool access_level_parse(const char *text, enum access_level *level);

#define TAGS_MAX 10
#define TAG_NAME_MAX 128  /* characters */
#define TAG_VALUE_MAX 256 /* characters */
#define OWNER_MAX 128
#define GRANTS_MAX 32768

enum retention_mode {
	RETENTION_NONE,
	RETENTION_GOVERNANCE, /* yields to a request that says so */
	RETENTION_COMPLIANCE, /* yields to nobody */
};

/* "none", "governance", "compliance". */
const char *retention_mode_name(enum retention_mode mode);
/* Takes the last two, in either case. */
bool retention_mode_parse(const char *text, enum retention_mode *mode);

/* While either holds, the version cannot be deleted or have its bytes changed. */
struct object_lock {
	enum retention_mode mode;
	int64_t until; /* seconds */
	bool legal_hold;
};

/* What a writer chooses. `{0}` is empty, and everything in it is owned. */
struct meta {
	char *content_type; /* NULL: none was given */
	enum access_level access;
	struct pairs user;    /* lower-case names, without "x-amz-meta-" */
	struct pairs headers; /* lower-case response headers: "cache-control", "expires", ... */
	struct pairs tags;
	char *owner;		 /* a user's name; NULL: the bucket's owner */
	char *grants;		 /* one line of text, for the access layer; NULL: none */
	struct object_lock lock; /* only in a bucket that has `object_lock` */
	/* It had tags or a lock, and they are lost. Only ever read from a store, and not copied. */
	bool in_doubt;
};

void meta_release(struct meta *meta);
/* Replaces the content type with a copy of `type`, which may be NULL. */
MUST_CHECK int meta_set_content_type(struct meta *meta, const char *type, struct error *err);
/* Likewise. */
MUST_CHECK int meta_set_owner(struct meta *meta, const char *owner, struct error *err);
MUST_CHECK int meta_set_grants(struct meta *meta, const char *grants, struct error *err);
/* At most `limit` of them, in UTF-8 without control characters, within the lengths above. Fails
 * with ERR_INVALID. */
MUST_CHECK int tags_check(const struct pairs *tags, size_t limit, struct error *err);
/* Replaces all of `meta`. */
MUST_CHECK int meta_copy(struct meta *meta, const struct meta *from, struct error *err);
/*
 * Every write checks this: names are lower-case HTTP tokens, and no value has
 * a control character but tab. Fails with ERR_INVALID or ERR_METADATA_TOO_LARGE.
 */
MUST_CHECK int meta_check(const struct meta *meta, struct error *err);

/* A checksum that a client asked to have kept. */
struct checksum {
	struct digest digest; /* DIGEST_NONE: there is none */
	uint32_t parts;	      /* 0: of the whole body; else of the checksums of that many parts */
};

#define CHECKSUM_TEXT_SIZE (BASE64_SIZE(DIGEST_MAX) + 12)
/* Base64, with "-N" after a composite one. Returns `out`. */
char *checksum_format(char out[CHECKSUM_TEXT_SIZE], const struct checksum *checksum);

/* One state of an object's bytes. */
struct content {
	uint64_t size;
	char etag[ETAG_SIZE]; /* without quotes */
	uint32_t crc;	      /* CRC-32C of the bytes */
	bool has_crc;	      /* false for a large file from outside, until it is hashed */
	struct checksum checksum;
};

/* Where a version stands in its key's history. `{0}` is the null version of a bucket without one.
 */
struct version {
	uint64_t order; /* the instant of its commit, raised where need be to pass the last one's */
	bool has_id;	/* false for the null version */
	bool is_marker; /* a delete marker, which has no bytes */
};

#define VERSION_ID_SIZE 17
#define VERSION_NAME_MAX 128
/* "null", or 16 hex digits. Returns `out`. */
char *version_id_format(char out[VERSION_ID_SIZE], const struct version *version);

/* False unless it is of that form. */
bool version_id_parse(const char *id, struct version *version);

/* Picks one of a key's bodies: by id, or by name. `{0}` is the current one. */
struct version_ref {
	const char *id;
	const char *name;
};

/* `{0}` is empty, and everything in it is owned. */
struct object_info {
	struct content content; /* pending bytes included */
	int64_t modified;
	struct meta meta;
	struct content sealed; /* the same as `content` unless bytes are pending */
	uint64_t epoch;	       /* rises with each append, complete and abort; 0 before any */
	uint64_t aborts;       /* how often pending bytes were dropped */
	char *parts;	       /* for object_parts; NULL unless a multipart upload made it */
	char *token;	       /* the upload id or client token that made it, or NULL */
	struct version version;
};

void object_info_release(struct object_info *info);
/* Replaces all of `info`. */
MUST_CHECK int object_info_copy(struct object_info *info, const struct object_info *from,
				struct error *err);

/* Adds all of it as lines of text, which every later release reads. */
void object_info_encode(struct buffer *out, const struct object_info *info);
/* Replaces `info`, and checks it as a write would. Fails with ERR_DAMAGED. */
MUST_CHECK int object_info_decode(struct object_info *info, const char *text, size_t length,
				  struct error *err);

struct guard;

/* What must hold for a write to happen; `{0}` is nothing. Decided atomically with the write. */
struct condition {
	const char *if_match;		    /* as for etag_matches */
	const char *if_none_match;	    /* likewise */
	const int64_t *if_modified_since;   /* seconds; ignored beside `if_none_match` */
	const int64_t *if_unmodified_since; /* seconds; ignored beside `if_match` */
	const int64_t *if_modified_at;	    /* seconds */
	const uint64_t *if_size;
	const struct guard *guard; /* may be NULL; see guard.h. It must last until the commit */
};

/*
 * `list` is "*" or ETags between commas, quoted or not. One marked W/ matches
 * only with `weak`.
 */
bool etag_matches(const char *list, const char *etag, bool weak);
