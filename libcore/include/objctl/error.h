/*
 * How the library fails: a function returns -1 and fills in the caller's
 * `struct error`, which needs no initialising and owns no memory.
 */
#pragma once

#include <objctl/compiler.h>

/* New codes go at the end. */
enum error_code {
	ERR_NONE,
	ERR_IO, /* a system call failed; see `errnum` */
	ERR_NO_MEMORY,
	ERR_NO_SPACE, /* the filesystem is full */
	ERR_FORMAT,   /* the data was written by a newer release */
	ERR_DAMAGED,  /* stored data fails its checks */
	ERR_USAGE,    /* a bad command line or setting */
	ERR_INVALID,  /* any other bad argument or input */
	ERR_INVALID_KEY,
	ERR_KEY_TOO_LONG,
	ERR_INVALID_BUCKET,
	ERR_METADATA_TOO_LARGE,
	ERR_TOO_LARGE,
	ERR_BAD_DIGEST, /* the body does not match its MD5 or checksum */
	ERR_INCOMPLETE, /* the body ended early */
	ERR_RANGE,	/* the range lies outside the object; see `size` */
	ERR_NO_BUCKET,
	ERR_NO_OBJECT,
	ERR_NO_UPLOAD,
	ERR_BUCKET_EXISTS,
	ERR_BUCKET_NOT_EMPTY,
	ERR_OBJECT_EXISTS,    /* `if_none_match` failed */
	ERR_ETAG_MISMATCH,    /* any other condition failed on an existing object */
	ERR_NOTHING_TO_MATCH, /* `if_match` was given and the key does not exist */
	ERR_WRONG_POSITION,   /* an append missed the end; see `size` */
	ERR_CHANGED,	      /* the object changed under a reader or a move */
	ERR_INVALID_PART,
	ERR_PART_ORDER,
	ERR_PART_TOO_SMALL,
	ERR_UNAUTHORIZED, /* no valid credential for this resource */
	ERR_FORBIDDEN,	  /* a valid credential that does not allow the action */
	ERR_READ_ONLY,	  /* this process may not write to the bucket */
	ERR_QUOTA,
	ERR_BUSY,
	ERR_NOT_IMPLEMENTED,
	ERR_SAFE_MODE,
	ERR_LOCKED, /* a retention period or a legal hold forbids it */
	ERR_NO_VERSION,
	ERR_NO_USER,
	ERR_USER_EXISTS,
	ERR_NO_POLICY,
	ERR_ACLS_DISABLED,  /* by the bucket's object ownership */
	ERR_NO_RULES,	    /* a bucket has no CORS or lifecycle rules */
	ERR_CURSOR_EXPIRED, /* the feed cannot go on from there; `size` is a cursor that it can */
	ERR_OVERLOADED,	    /* a server has too many requests under way */
};

struct error {
	enum error_code code;
	int errnum;	    /* the errno behind it, or 0 */
	uint64_t size;	    /* the object's size, where the code says so */
	const char *hint;   /* static text that says what to do next, or NULL */
	const char *reason; /* a front end's finer name for the code (static), or NULL */
	char message[2560]; /* names the object and the cause; fit for a client */
	char path[512];	    /* a path on this machine, or empty; never for a client */
};

/* These overwrite all of `err` and return -1. The hint is the code's usual one. */
int error_set(struct error *err, enum error_code code, const char *format, ...) PRINTF_LIKE(3, 4);
/* Appends ": " and the text of errno. ENOSPC and EDQUOT give ERR_NO_SPACE. */
int error_errno(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);
int error_no_memory(struct error *err);

/* These add to an error that is already set, and return -1. */
int error_prefix(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3); /* "text: " */
int error_hint(struct error *err, const char *hint);
int error_path(struct error *err, const char *path);
