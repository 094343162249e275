/*
 * A bucket's tags, CORS rules and lifecycle rules. Each is a bucket document that
 * holds JSON in the shape that the aws CLI takes.
 */
#pragma once

#include <objctl/bucket.h>
#include <objctl/shape.h>

struct ruleset_kind {
	const char *name; /* of the bucket document */
	const struct shape *members;
	/* What the shape cannot say. It may fill in what is left out. Fails with ERR_INVALID. */
	int (*check)(json_t *rules, struct error *err);
};

extern const struct ruleset_kind ruleset_tags, ruleset_cors, ruleset_lifecycle;

/* Reads JSON from any text that text_reader takes. Fails with ERR_INVALID or ERR_TOO_LARGE. */
MUST_CHECK int ruleset_parse(struct reader *source, json_t **out, struct error *err);
/*
 * Returns 1 and a reference to rules that have been checked, or 0 if there are none.
 * Threads share them, so they must not be changed. Fails with ERR_DAMAGED.
 */
MUST_CHECK int ruleset_load(struct bucket *bucket, const struct ruleset_kind *kind, json_t **out,
			    struct error *err);
/* Checks them, then stores them atomically and durably. NULL removes them. */
MUST_CHECK int ruleset_save(struct bucket *bucket, const struct ruleset_kind *kind, json_t *rules,
			    struct error *err);

/* Tags */

#define BUCKET_TAGS_MAX 50

/* Key and Value. */
extern const struct shape shape_of_tag[];

/* Adds a list of those to `tags`. A repeated name is ERR_INVALID. */
MUST_CHECK int tags_from_list(const json_t *list, struct pairs *tags, struct error *err);
/* The same for an object of names and values. */
MUST_CHECK int tags_from_object(json_t *object, struct pairs *tags, struct error *err);
/* {"TagSet": [...]}, in byte order of the names. NULL when memory runs out. */
json_t *tags_to_document(const struct pairs *tags);

/* Adds them to `out`. */
MUST_CHECK int bucket_tags(struct bucket *bucket, struct pairs *out, struct error *err);
/* Replaces them all. */
MUST_CHECK int bucket_set_tags(struct bucket *bucket, const struct pairs *tags, struct error *err);
/*
 * Adds them to `tags`, lets `change` edit those, and stores the result, with no other change in
 * between. `change` runs under the bucket's writer lock.
 */
MUST_CHECK int bucket_change_tags(struct bucket *bucket, struct pairs *tags,
				  int (*change)(void *context, struct pairs *tags,
						struct error *err),
				  void *context, struct error *err);

/* CORS */

struct cors_request {
	const char *origin;
	const char *method;
	const char *headers; /* names between commas; may be NULL */
};

/* The first rule that allows the request, or NULL. `any_origin` is set if it does so by "*". */
const json_t *cors_find_rule(const json_t *rules, const struct cors_request *request,
			     bool *any_origin);

/* Lifecycle. gc carries it out. */

#define DAY_SECONDS 86400
#define RULE_ID_MAX 255

struct expiry {
	int64_t at; /* seconds */
	char rule[RULE_ID_MAX + 1];
};

/* When the rules end a current object. Returns 1, or 0 if none does. */
MUST_CHECK int lifecycle_object_expiry(struct bucket *bucket, const char *key,
				       const struct object_info *info, struct expiry *out,
				       struct error *err);
/* Likewise an upload that began at the instant `created`. */
MUST_CHECK int lifecycle_upload_expiry(struct bucket *bucket, const char *key, int64_t created,
				       struct expiry *out, struct error *err);
