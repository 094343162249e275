#include "access/facts.h"

#include "access/pattern.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>
#include <strings.h>

#define DAY_SECONDS 86400
#define VARIABLE_SIZE 64

static void add_value(struct buffer *out, const char *value)
{
	if (value)
		buffer_add(out, value, strlen(value) + 1);
}

static void add_number(struct buffer *out, int64_t number)
{
	buffer_printf(out, "%" PRId64 "%c", number, 0);
}

static int64_t now_of(const struct facts *facts)
{
	return facts->request->time ? facts->request->time : clock_now();
}

static const struct access_context *context_of(const struct facts *facts)
{
	static const struct access_context none;

	return facts->request->context ? facts->request->context : &none;
}

static const char *header_of(const struct facts *facts, const char *name)
{
	const struct access_context *context = context_of(facts);
	const char *value = context->header ? context->header(context->source, name) : NULL;

	return value && *value ? value : NULL;
}

static void add_header(struct buffer *out, const struct facts *facts, const char *name)
{
	add_value(out, header_of(facts, name));
}

/* On any other request a parameter means nothing, so it must satisfy no condition. */
static void add_parameter(struct buffer *out, const struct facts *facts, const char *name)
{
	const struct access_context *context = context_of(facts);

	if (action_rule(facts->request->action)->scope != SCOPE_LISTING)
		return;
	if (facts->request->key)
		add_value(out, strcmp(name, "prefix") == 0 ? facts->request->key : NULL);
	else if (context->parameter)
		add_value(out, context->parameter(context->source, name));
}

static void add_address(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, context_of(facts)->address);
}

static void add_secure(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, context_of(facts)->secure ? "true" : "false");
}

static void add_now(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_number(out, time_seconds(now_of(facts)));
}

static void add_auth_type(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, context_of(facts)->auth_type);
}

static void add_signature_version(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, context_of(facts)->signature_version);
}

static void add_signature_age(struct buffer *out, const struct facts *facts, const char *unused)
{
	int64_t signed_at = context_of(facts)->signed_at;

	(void)unused;
	if (signed_at)
		add_number(out, (time_seconds(now_of(facts)) - signed_at) * 1000);
}

static void add_name(struct buffer *out, const struct facts *facts, const char *prefix)
{
	if (facts->name && !facts->is_namesake)
		buffer_printf(out, "%s%s%c", prefix, facts->name, 0);
}

static void add_caller_type(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, facts->name ? "User" : "Anonymous");
}

static void add_version(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	add_value(out, facts->request->version.id);
}

static void add_source(struct buffer *out, const struct facts *facts, const char *unused)
{
	const struct access_context *context = context_of(facts);

	(void)unused;
	if (context->copied_key)
		buffer_printf(out, "%s/%s%c", context->copied_bucket, context->copied_key, 0);
}

static void add_object_tag(struct buffer *out, const struct facts *facts, const char *name)
{
	if (facts->object)
		add_value(out, pairs_get(&facts->object->tags, name));
}

static const struct meta *written_by(const struct facts *facts)
{
	static const struct meta nothing;

	return facts->request->written ? facts->request->written : &nothing;
}

/* The native API's levels are the canned lists of the same meaning. */
static void add_canned_acl(struct buffer *out, const struct facts *facts, const char *header)
{
	enum access_level level = written_by(facts)->access;

	if (header_of(facts, header))
		add_header(out, facts, header);
	else if (level != ACCESS_INHERIT)
		add_value(out, level == ACCESS_PUBLIC ? "public-read" : "private");
}

static void add_written_tag(struct buffer *out, const struct facts *facts, const char *name)
{
	add_value(out, pairs_get(&written_by(facts)->tags, name));
}

static void add_written_tag_names(struct buffer *out, const struct facts *facts, const char *unused)
{
	const struct pairs *tags = &written_by(facts)->tags;

	(void)unused;
	for (size_t i = 0; i < tags->count; i++)
		add_value(out, tags->items[i].name);
}

static void add_lock_mode(struct buffer *out, const struct facts *facts, const char *unused)
{
	enum retention_mode mode = written_by(facts)->lock.mode;

	(void)unused;
	if (mode != RETENTION_NONE)
		add_value(out, mode == RETENTION_COMPLIANCE ? "COMPLIANCE" : "GOVERNANCE");
}

static void add_lock_end(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	if (written_by(facts)->lock.mode != RETENTION_NONE)
		add_number(out, written_by(facts)->lock.until);
}

static void add_lock_days(struct buffer *out, const struct facts *facts, const char *unused)
{
	const struct object_lock *lock = &written_by(facts)->lock;

	(void)unused;
	if (lock->mode != RETENTION_NONE)
		add_number(out, (lock->until - time_seconds(now_of(facts)) + DAY_SECONDS - 1) /
					DAY_SECONDS);
}

static void add_legal_hold(struct buffer *out, const struct facts *facts, const char *unused)
{
	(void)unused;
	if (written_by(facts)->lock.legal_hold)
		add_value(out, "ON");
	else if (facts->request->action == ACTION_PUT_OBJECT_LEGAL_HOLD)
		add_value(out, "OFF");
}

#define HEADER(name, subject)                                    \
	{                                                        \
		"s3:" name, FACT_TEXT, subject, add_header, name \
	}

static const struct fact_key keys[] = {
	{"aws:SourceIp", FACT_ADDRESS, ABOUT_REQUEST, add_address, NULL},
	{"aws:SecureTransport", FACT_BOOLEAN, ABOUT_REQUEST, add_secure, NULL},
	{"aws:Referer", FACT_TEXT, ABOUT_REQUEST, add_header, "referer"},
	{"aws:UserAgent", FACT_TEXT, ABOUT_REQUEST, add_header, "user-agent"},
	{"aws:CurrentTime", FACT_TIME, ABOUT_REQUEST, add_now, NULL},
	{"aws:EpochTime", FACT_TIME, ABOUT_REQUEST, add_now, NULL},
	{"aws:PrincipalType", FACT_TEXT, ABOUT_REQUEST, add_caller_type, NULL},
	{"aws:username", FACT_TEXT, ABOUT_CALLER, add_name, ""},
	{"aws:userid", FACT_TEXT, ABOUT_CALLER, add_name, ""},
	{"aws:PrincipalAccount", FACT_TEXT, ABOUT_CALLER, add_name, ""},
	{"aws:PrincipalArn", FACT_TEXT, ABOUT_CALLER, add_name, "arn:aws:iam:::user/"},
	{"s3:authType", FACT_TEXT, ABOUT_REQUEST, add_auth_type, NULL},
	{"s3:signatureversion", FACT_TEXT, ABOUT_REQUEST, add_signature_version, NULL},
	{"s3:signatureAge", FACT_NUMBER, ABOUT_REQUEST, add_signature_age, NULL},
	{"s3:prefix", FACT_TEXT, ABOUT_REQUEST, add_parameter, "prefix"},
	{"s3:delimiter", FACT_TEXT, ABOUT_REQUEST, add_parameter, "delimiter"},
	{"s3:max-keys", FACT_NUMBER, ABOUT_REQUEST, add_parameter, "max-keys"},
	{"s3:VersionId", FACT_TEXT, ABOUT_REQUEST, add_version, NULL},
	{"s3:x-amz-copy-source", FACT_TEXT, ABOUT_REQUEST, add_source, NULL},
	{"s3:ExistingObjectTag/", FACT_TEXT, ABOUT_OBJECT, add_object_tag, NULL},
	{"s3:RequestObjectTag/", FACT_TEXT, ABOUT_WRITTEN, add_written_tag, NULL},
	{"s3:RequestObjectTagKeys", FACT_TEXT, ABOUT_WRITTEN, add_written_tag_names, NULL},
	{"s3:object-lock-mode", FACT_TEXT, ABOUT_WRITTEN, add_lock_mode, NULL},
	{"s3:object-lock-retain-until-date", FACT_TIME, ABOUT_WRITTEN, add_lock_end, NULL},
	{"s3:object-lock-remaining-retention-days", FACT_NUMBER, ABOUT_WRITTEN, add_lock_days,
	 NULL},
	{"s3:object-lock-legal-hold", FACT_TEXT, ABOUT_WRITTEN, add_legal_hold, NULL},
	{"s3:x-amz-acl", FACT_TEXT, ABOUT_WRITTEN, add_canned_acl, "x-amz-acl"},
	HEADER("x-amz-grant-read", ABOUT_WRITTEN),
	HEADER("x-amz-grant-write", ABOUT_WRITTEN),
	HEADER("x-amz-grant-read-acp", ABOUT_WRITTEN),
	HEADER("x-amz-grant-write-acp", ABOUT_WRITTEN),
	HEADER("x-amz-grant-full-control", ABOUT_WRITTEN),
	HEADER("x-amz-metadata-directive", ABOUT_WRITTEN),
	HEADER("x-amz-storage-class", ABOUT_WRITTEN),
	HEADER("x-amz-server-side-encryption", ABOUT_WRITTEN),
	HEADER("x-amz-content-sha256", ABOUT_REQUEST),
};

const struct fact_key *fact_key_find(const char *name)
{
	for (const struct fact_key *key = keys; key < keys + COUNT_OF(keys); key++) {
		size_t length = strlen(key->name);

		if (strncasecmp(name, key->name, length) == 0 &&
		    (key->name[length - 1] == '/') == (name[length] != '\0'))
			return key;
	}
	return NULL;
}

void fact_values(struct buffer *out, const struct facts *facts, const char *name)
{
	const struct fact_key *key = fact_key_find(name);

	if (key && (key->subject != ABOUT_WRITTEN || action_rule(facts->request->action)->writes))
		key->add(out, facts, key->argument ? key->argument : name + strlen(key->name));
}

/* Copies the name in the "${NAME}" at `start`, and returns what follows it, or NULL. */
static const char *take_variable(char name[VARIABLE_SIZE], const char *start)
{
	size_t length = strcspn(start + 2, "}");

	if (!start[2 + length] || length >= VARIABLE_SIZE)
		return NULL;
	text_copy(name, length + 1, start + 2);
	return start + length + 3;
}

static bool stands_for_itself(const char *name)
{
	return *name && !name[1] && strchr("*?$", *name);
}

bool variables_known(const char *text)
{
	char name[VARIABLE_SIZE];

	while ((text = strstr(text, "${"))) {
		text = take_variable(name, text);
		const struct fact_key *key = text ? fact_key_find(name) : NULL;

		if (!text || !(stands_for_itself(name) ||
			       (key && key->type != FACT_TIME &&
				(key->subject == ABOUT_CALLER || key->subject == ABOUT_REQUEST))))
			return false;
	}
	return true;
}

static bool add_variable(struct buffer *out, const struct facts *facts, const char *name,
			 bool as_pattern)
{
	SCOPED(buffer) value = {0};

	if (stands_for_itself(name))
		add_value(&value, name);
	else
		fact_values(&value, facts, name);
	for (const char *byte = buffer_text(&value); *byte; byte++) {
		if (as_pattern)
			buffer_add_char(out, PATTERN_ESCAPE);
		buffer_add_char(out, *byte);
	}
	out->failed |= value.failed;
	return value.length > 0;
}

bool variables_expand(struct buffer *out, const struct facts *facts, const char *text,
		      bool as_pattern, size_t limit)
{
	char name[VARIABLE_SIZE];

	for (const char *start; (start = strstr(text, "${"));) {
		buffer_add(out, text, (size_t)(start - text));
		text = take_variable(name, start);
		if (!text || !add_variable(out, facts, name, as_pattern) || out->length > limit)
			return false;
	}
	buffer_add_text(out, text);
	return true;
}
