#include "s3/form_policy.h"

#include "s3/auth.h"
#include "s3/fault.h"

#include <jansson.h>
#include <objctl/clock.h>

#include <objctl/json_text.h>
#include <string.h>
#include <strings.h>

struct terms {
	json_t *policy;
	const struct pairs *fields;
	struct pairs unnamed; /* the fields that no condition has been about yet */
	struct size_range *size;
	const char *broken; /* the field of the first condition that failed */
};

static void terms_release(struct terms *terms)
{
	json_decref(terms->policy);
	pairs_release(&terms->unnamed);
}

static int require(const struct pairs *fields, const char *name, const char **out,
		   struct error *err)
{
	*out = pairs_get(fields, name);
	return *out ? 0
		    : s3_fail(err, S3_INVALID_ARGUMENT, "a signed form needs the field %s", name);
}

static int verify_v2(struct s3_call *call, const struct pairs *fields, const char *policy,
		     struct error *err)
{
	char expected[BASE64_SIZE(DIGEST_MAX)];
	const char *access_key, *signature;
	struct claim claim;

	if (require(fields, "awsaccesskeyid", &access_key, err) < 0 ||
	    require(fields, "signature", &signature, err) < 0 ||
	    auth_look_up(call, access_key, &claim, err) < 0)
		return -1;
	struct digest mac = digest_hmac(DIGEST_SHA1, claim.secret, strlen(claim.secret), policy,
					strlen(policy));

	if (!secret_equal(digest_base64(expected, &mac), signature))
		return auth_mismatch(err);
	auth_accept(call, &claim, AUTH_BY_FORM, SIGV2_NAME, 0);
	return 0;
}

/* Sets `scope` to what follows the access key in the credential. */
static int read_v4(const struct pairs *fields, char access_key[ACCESS_KEY_SIZE + 1],
		   const char **scope, int64_t *signed_at, struct error *err)
{
	const char *algorithm, *credential, *date;

	if (require(fields, "x-amz-algorithm", &algorithm, err) < 0 ||
	    require(fields, "x-amz-credential", &credential, err) < 0 ||
	    require(fields, "x-amz-date", &date, err) < 0)
		return -1;
	size_t length = strcspn(credential, "/");

	*scope = credential + length + (credential[length] == '/');
	text_copy(access_key, smaller(ACCESS_KEY_SIZE, length) + 1, credential);
	if (strcmp(algorithm, SIGV4_ALGORITHM) != 0 || !time_parse(date, TIME_COMPACT, signed_at) ||
	    strncmp(*scope, date, strlen("20260102")) != 0 || strlen(*scope) >= SIGV4_SCOPE_SIZE ||
	    !text_ends_with(*scope, "/s3/aws4_request"))
		return s3_fail(
			err, S3_INVALID_ARGUMENT,
			"the form needs x-amz-algorithm " SIGV4_ALGORITHM ", an x-amz-date, and "
			"an x-amz-credential of KEY/DATE/REGION/s3/aws4_request for that date");
	return 0;
}

static int verify_v4(struct s3_call *call, const struct pairs *fields, const char *policy,
		     struct error *err)
{
	char access_key[ACCESS_KEY_SIZE + 1], expected[SIGV4_SIZE];
	const char *scope = "", *signature;
	struct sigv4_key key;
	struct claim claim;
	int64_t signed_at = 0;

	if (require(fields, "x-amz-signature", &signature, err) < 0 ||
	    read_v4(fields, access_key, &scope, &signed_at, err) < 0 ||
	    auth_look_up(call, access_key, &claim, err) < 0)
		return -1;
	sigv4_key_init(&key, claim.secret, scope);
	sigv4_sign_form(&key, policy, expected);
	if (!secret_equal(expected, signature))
		return auth_mismatch(err);
	auth_accept(call, &claim, AUTH_BY_FORM, SIGV4_ALGORITHM, signed_at);
	return 0;
}

static int invalid(const char *cause, struct error *err)
{
	return s3_fail(err, S3_INVALID_POLICY_DOCUMENT, "the form's policy %s", cause);
}

/* Some encoders break their lines. */
static int decode(struct terms *terms, const char *encoded, struct error *err)
{
	SCOPED(buffer) packed = {0};
	SCOPED(buffer) text = {0};
	char *room = buffer_reserve(&text, strlen(encoded));

	for (const char *next = encoded; *next; next++)
		if (!strchr(" \t\r\n", *next))
			buffer_add_char(&packed, *next);
	if (!room || buffer_check(&packed, err) < 0)
		return error_no_memory(err);
	ssize_t length = base64_decode(room, strlen(encoded), buffer_text(&packed));

	if (length >= 0 && json_text_check(room, (size_t)length, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_POLICY_DOCUMENT);
	if (length >= 0)
		terms->policy = json_loadb(room, (size_t)length, JSON_REJECT_DUPLICATES, NULL);
	return json_is_object(terms->policy) ? 0 : invalid("is not a JSON object in base64", err);
}

/* A list of media types would otherwise pass on the strength of its first. */
static bool starts_with(const char *name, const char *value, const char *prefix)
{
	bool is_list = strcmp(name, "content-type") == 0;

	while (text_starts_with(value, prefix)) {
		value = is_list ? strchr(value, ',') : NULL;
		if (!value)
			return true;
		value += 1 + strspn(value + 1, " \t");
	}
	return false;
}

static int apply_match(struct terms *terms, const char *field, const char *wanted, bool whole,
		       struct error *err)
{
	SCOPED(buffer) name = {0};

	if (!wanted)
		return invalid("has a condition whose value is not a string", err);
	buffer_add_text(&name, field);
	if (buffer_check(&name, err) < 0)
		return -1;
	text_lower(name.data);
	const char *value = pairs_get(terms->fields, name.data);

	value = value ? value : "";
	if (!terms->broken &&
	    !(whole ? strcmp(value, wanted) == 0 : starts_with(name.data, value, wanted)))
		terms->broken = field;
	pairs_remove(&terms->unnamed, name.data);
	return 0;
}

static bool read_size(json_t *value, uint64_t *out)
{
	*out = (uint64_t)json_integer_value(value);
	if (json_is_string(value))
		return number_parse(json_string_value(value), out);
	return json_is_integer(value) && json_integer_value(value) >= 0;
}

static int apply_range(struct terms *terms, json_t *condition, struct error *err)
{
	uint64_t least, most;

	if (!read_size(json_array_get(condition, 1), &least) ||
	    !read_size(json_array_get(condition, 2), &most))
		return invalid("has a content-length-range that is not two sizes", err);
	terms->size->least = larger(terms->size->least, least);
	terms->size->most = smaller(terms->size->most, most);
	return 0;
}

/* {"FIELD": VALUE}, ["eq" or "starts-with", "$FIELD", VALUE], or ["content-length-range", A, B] */
static int apply_condition(struct terms *terms, json_t *condition, struct error *err)
{
	const char *verb = json_string_value(json_array_get(condition, 0));
	const char *field = json_string_value(json_array_get(condition, 1));
	void *member = json_object_iter(condition);

	if (json_object_size(condition) == 1)
		return apply_match(terms, json_object_iter_key(member),
				   json_string_value(json_object_iter_value(member)), true, err);
	if (!verb || json_array_size(condition) != 3)
		return invalid("has a condition that is neither one pair nor a list of three", err);
	if (strcasecmp(verb, "content-length-range") == 0)
		return apply_range(terms, condition, err);
	if (!s3_list_has("eq starts-with", " ", verb) || !field || *field != '$')
		return invalid("has a condition that is not eq or starts-with on a $field", err);
	return apply_match(terms, field + 1, json_string_value(json_array_get(condition, 2)),
			   strcasecmp(verb, "eq") == 0, err);
}

/* A checksum can only make the upload fail, so it needs nobody's leave. */
static bool needs_no_condition(const char *field)
{
	return s3_list_has("policy signature awsaccesskeyid x-amz-signature", " ", field) ||
	       text_starts_with(field, "x-ignore-") || text_starts_with(field, "x-amz-checksum-");
}

static int conclude(const struct terms *terms, int64_t expires, struct error *err)
{
	if (time_seconds(clock_now()) > expires)
		return s3_fail(err, S3_ACCESS_DENIED,
			       "Invalid according to Policy: Policy expired.");
	if (terms->broken)
		return s3_fail(err, S3_ACCESS_DENIED,
			       "Invalid according to Policy: the condition on %.200s failed",
			       terms->broken);
	for (size_t i = 0; i < terms->unnamed.count; i++)
		if (!needs_no_condition(terms->unnamed.items[i].name))
			return s3_fail(err, S3_ACCESS_DENIED,
				       "Invalid according to Policy: no condition allows %.200s",
				       terms->unnamed.items[i].name);
	return 0;
}

static int apply_policy(struct terms *terms, struct error *err)
{
	const char *expiration = json_string_value(json_object_get(terms->policy, "expiration"));
	json_t *conditions = json_object_get(terms->policy, "conditions");
	int64_t expires;

	if (!expiration || !strchr(expiration, 'T') ||
	    !time_parse(expiration, TIME_RFC3339, &expires))
		return invalid("needs an expiration such as 2026-01-02T03:04:05Z", err);
	if (!json_is_array(conditions))
		return invalid("needs a list of conditions", err);
	if (pairs_merge(&terms->unnamed, terms->fields, err) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(conditions); i++)
		if (apply_condition(terms, json_array_get(conditions, i), err) < 0)
			return -1;
	return conclude(terms, expires, err);
}

int form_authenticate(struct s3_call *call, const struct pairs *fields, struct size_range *size,
		      struct error *err)
{
	SCOPED(terms) terms = {.fields = fields, .size = size};
	bool is_v4 = pairs_get(fields, "x-amz-credential") || pairs_get(fields, "x-amz-signature");
	bool is_v2 = pairs_get(fields, "awsaccesskeyid") || pairs_get(fields, "signature");
	const char *policy = pairs_get(fields, "policy");

	if (!is_v4 && !is_v2 && !policy)
		return 0;
	if (require(fields, "policy", &policy, err) < 0 ||
	    (is_v4 ? verify_v4 : verify_v2)(call, fields, policy, err) < 0 ||
	    decode(&terms, policy, err) < 0)
		return -1;
	return apply_policy(&terms, err);
}
