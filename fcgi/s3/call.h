/* One S3 request on its way through the dispatcher, and what handlers ask of it. */
#pragma once

#include "server.h"

#include <objctl/multipart.h>
#include <objctl/signature.h>

/* The most entries on a page of any listing. */
#define S3_PAGE_MAX 1000

/* What the signatures inside an aws-chunked body continue from. */
struct signature_chain {
	bool present;
	struct sigv4_key key;
	char time[sizeof("20260102T030405Z")];
	char previous[SIGV4_SIZE];
};

struct place {
	const char *bucket_name; /* NULL for the service */
	const char *key;	 /* NULL for a bucket */
	struct version_ref version;
	struct bucket *bucket;
	struct object *object; /* open only where the route reads it */
	struct buffer text;    /* may hold the names */
};

struct s3_call {
	const struct server *server;
	/* As sent, but that x-amz-* query parameters count as headers too. */
	const struct request *request;
	struct response *response;

	struct caller caller;
	struct access_context context;
	struct access_tally tally;
	struct access_guard guard;
	const struct guard *write_guard; /* for the write that s3_label decided; may be NULL */
	struct signature_chain chain;
	struct buffer spellings; /* for http_collect_meta */

	struct place target;
	struct place source;		 /* of a copy or a rename */
	char bucket_owner[USER_ID_SIZE]; /* the target's, if the route lists owners */
	struct buffer form_key;		 /* holds the target's key, if a form named it */
	bool virtual_host;
	/* A 200 and the XML declaration have gone out, so a failure can only be told in the body.
	 */
	bool answering_early;

	struct request widened; /* what `request` points to, if its `headers` is set */
	struct buffer widened_names;
};

void s3_call_release(struct s3_call *call);

/* Sets the names of `target` from the host and the path, and widens `request`. */
MUST_CHECK int s3_locate_target(struct s3_call *call, struct error *err);
/* Set the names of `source` from x-amz-copy-source, and from x-amz-rename-source. */
MUST_CHECK int s3_locate_copy_source(struct s3_call *call, struct error *err);
MUST_CHECK int s3_locate_rename_source(struct s3_call *call, struct error *err);

/* Sets the place's `bucket`, if it has the owner that the request expects. */
MUST_CHECK int s3_open_bucket(const struct s3_call *call, struct place *place, enum bucket_use use,
			      struct error *err);

/* What to ask the access layer about a place. */
struct access_request s3_request(const struct s3_call *call, const struct place *place,
				 enum action action);
/* For what a handler finds to be needed in the target's `bucket`. `key` may be NULL. */
MUST_CHECK int s3_allow(const struct s3_call *call, enum action action, const char *bucket,
			const char *key, struct error *err);

/* The same for one version of a key in the target's bucket. */
MUST_CHECK int s3_allow_version(const struct s3_call *call, enum action action, const char *key,
				const struct version_ref *version, struct error *err);
/* Decides an action on the target again, in view of the level, tags or lock that it sets. */
MUST_CHECK int s3_allow_writing(const struct s3_call *call, enum action action,
				const struct meta *written, struct error *err);

/*
 * For a change to the target's bucket that has been allowed, as access_guard_init; a call has
 * one at a time. A NULL `written` leaves out of account what the change sets.
 */
const struct guard *s3_guard(struct s3_call *call, enum action action, const struct meta *written);

/* NULL if absent. */
const char *s3_header(const struct s3_call *call, const char *name);
const char *s3_query(const struct s3_call *call, const char *name);

/* Parses the value of the header or parameter `name`. A NULL `text` leaves `out` alone. */
MUST_CHECK int s3_parse_number(const char *name, const char *text, uint64_t *out,
			       struct error *err);
/* Likewise an HTTP or RFC 3339 date, to seconds. */
MUST_CHECK int s3_parse_date(const char *name, const char *text, int64_t *out, struct error *err);
/* The upload that the query's uploadId names. */
struct upload_ref s3_upload(const struct s3_call *call);
/* The query's partNumber, which must be there. */
MUST_CHECK int s3_part_number(const struct s3_call *call, uint32_t *out, struct error *err);
/* Whether `word` is an item of `list`, in either case. Any of `separators` ends an item. */
bool s3_list_has(const char *list, const char *separators, const char *word);
