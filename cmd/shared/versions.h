/* The options that pick a version or lock one. */
#pragma once

#include "frame/arguments.h"
#include "frame/output.h"

#include <objctl/history.h>

extern const struct option_spec option_version_id, option_version_name, option_bypass;
#define OPTIONS_OF_VERSION &option_version_id, &option_version_name

extern const struct option_spec option_retention, option_retain_until, option_legal_hold;
#define OPTIONS_OF_LOCK &option_retention, &option_retain_until, &option_legal_hold

/* Fails with ERR_USAGE if both are given, or either with -r. */
MUST_CHECK int options_version(const struct arguments *args, struct version_ref *out,
			       struct error *err);
/* As object_open_version, but refuses a delete marker, and says if one hides the object. */
MUST_CHECK int open_body(struct object **out, struct bucket *bucket, const char *key,
			 const struct version_ref *version, struct error *err);
/* What OPTIONS_OF_LOCK ask for; `{0}` without them. */
MUST_CHECK int options_lock(const struct arguments *args, struct object_lock *out,
			    struct error *err);

/*
 * Takes RFC 3339, a date, which is its midnight in UTC, or a duration with a unit,
 * which counts from now: forwards if `direction` is 1, backwards if it is -1.
 */
MUST_CHECK int moment_parse(const char *text, int direction, int64_t *seconds, struct error *err);
/* Sets the mode and the end of `out`. Fails with ERR_USAGE. */
MUST_CHECK int retention_parse(const char *mode, const char *until, struct object_lock *out,
			       struct error *err);

/* Its id, or null for the null version. */
json_t *describe_version(const struct version *version);
/* mode, until and legal_hold; or null if there is no lock. */
json_t *describe_lock(const struct object_lock *lock);
