#include "s3/auth.h"
#include "s3/fault.h"

#include <objctl/clock.h>

#include <stdlib.h>
#include <string.h>

#define CACHED_KEYS 4
#define SCOPE_DATE_LENGTH 8
/* Enough for the usual canonical request, so that its buffer is allocated once. */
#define CANONICAL_ROOM 512
/* More than a request can hold, unless SignedHeaders names a header again and again. */
#define CANONICAL_HEADERS_MAX (256 * KIB)

/* A signature as the client stated it. */
struct statement {
	struct buffer text; /* holds the strings that had to be cut apart */
	enum s3_fault malformed;
	char *access_key;
	const char *scope;
	const char *signed_headers;
	const char *signature;
	const char *payload_hash;
	char time[TIME_TEXT_SIZE];
	int64_t seconds; /* the same */
};

static void statement_release(struct statement *statement)
{
	buffer_release(&statement->text);
}

/* Cuts the scope off `access_key`, which until now is the whole credential. */
static int split_credential(struct statement *statement, struct error *err)
{
	char *slash = statement->access_key ? strchr(statement->access_key, '/') : NULL;

	if (!slash || strlen(slash) > SIGV4_SCOPE_SIZE ||
	    !text_ends_with(slash, "/s3/aws4_request"))
		return s3_fail(err, statement->malformed,
			       "the credential must be KEY/DATE/REGION/s3/aws4_request");
	*slash = '\0';
	statement->scope = slash + 1;
	if (strncmp(statement->scope, statement->time, SCOPE_DATE_LENGTH) != 0 ||
	    statement->scope[SCOPE_DATE_LENGTH] != '/')
		return s3_fail(err, statement->malformed,
			       "the credential's date is not that of the request, %s",
			       statement->time);
	return 0;
}

static void split_header(struct statement *statement)
{
	char *rest = statement->text.data;

	for (char *item; (item = strsep(&rest, ", "));) {
		const char *name = strsep(&item, "=");

		if (strcmp(name, "Credential") == 0)
			statement->access_key = item;
		else if (strcmp(name, "SignedHeaders") == 0)
			statement->signed_headers = item;
		else if (strcmp(name, "Signature") == 0)
			statement->signature = item;
	}
}

static int read_header(struct statement *statement, const struct s3_call *call,
		       const char *authorization, struct error *err)
{
	statement->malformed = S3_BAD_AUTHORIZATION_HEADER;
	buffer_add_text(&statement->text, authorization);
	if (buffer_check(&statement->text, err) < 0)
		return -1;
	split_header(statement);
	if (!statement->access_key || !statement->signed_headers || !statement->signature)
		return s3_fail(err, statement->malformed,
			       "Authorization needs Credential, SignedHeaders and Signature");
	if (auth_request_time(call, &statement->seconds, err) < 0)
		return -1;
	time_format(statement->time, TIME_COMPACT, statement->seconds * NANOSECONDS);
	if (!statement->payload_hash)
		return s3_fail(err, S3_INVALID_REQUEST,
			       "missing required header x-amz-content-sha256: send the body's "
			       "SHA-256, or " SIGV4_UNSIGNED_PAYLOAD);
	return 0;
}

static int read_lifetime(struct statement *statement, const struct s3_call *call, struct error *err)
{
	const char *date = s3_query(call, "X-Amz-Date");
	const char *expires = s3_query(call, "X-Amz-Expires");
	uint64_t lifetime;
	int64_t start;

	if (!date || !time_parse(date, TIME_COMPACT, &start))
		return s3_fail(err, statement->malformed,
			       "X-Amz-Date must be a time such as 20260102T030405Z");
	if (expires && *expires == '-')
		expires = "0";
	if (!expires || !number_parse(expires, &lifetime) || lifetime > SIGV4_EXPIRES_MAX)
		return s3_fail(err, statement->malformed,
			       "X-Amz-Expires must be from 1 to %d seconds", SIGV4_EXPIRES_MAX);
	if (start > time_seconds(clock_now()) + SKEW_MAX_SECONDS)
		return s3_fail(err, S3_ACCESS_DENIED, "Request is not valid yet");
	text_copy(statement->time, sizeof(statement->time), date);
	statement->seconds = start;
	return auth_check_expiry(lifetime > 0 ? start + (int64_t)lifetime : 0, err);
}

static int read_url(struct statement *statement, const struct s3_call *call, struct error *err)
{
	const char *algorithm = s3_query(call, "X-Amz-Algorithm");
	const char *credential = s3_query(call, "X-Amz-Credential");

	statement->malformed = S3_BAD_AUTHORIZATION_QUERY;
	statement->signed_headers = s3_query(call, "X-Amz-SignedHeaders");
	statement->signature = s3_query(call, "X-Amz-Signature");
	if (!algorithm || strcmp(algorithm, SIGV4_ALGORITHM) != 0 || !credential || !*credential ||
	    !statement->signed_headers || !statement->signature)
		return s3_fail(err, statement->malformed,
			       "a presigned URL needs X-Amz-Algorithm=" SIGV4_ALGORITHM
			       ", X-Amz-Credential, X-Amz-SignedHeaders and X-Amz-Signature");
	if (!statement->payload_hash)
		statement->payload_hash = SIGV4_UNSIGNED_PAYLOAD;
	buffer_add_text(&statement->text, credential);
	statement->access_key = statement->text.data;
	if (buffer_check(&statement->text, err) < 0)
		return -1;
	return read_lifetime(statement, call, err);
}

/* Whether `name`, in which "-" may have been sent as "_", is among the signed headers. */
static bool is_signed(const char *list, const char *name)
{
	for (;; list++) {
		const char *next = name;

		for (; *next && (*list == *next || (*list == '_' && *next == '-')); next++)
			list++;
		if (!*next && (*list == ';' || !*list))
			return true;
		list = strchr(list, ';');
		if (!list)
			return false;
	}
}

/* Else whoever holds a presigned URL could add headers that change what it does. */
static int check_all_signed(const struct request *sent, const char *list, struct error *err)
{
	if (!is_signed(list, "host"))
		return s3_fail(err, S3_ACCESS_DENIED, "the header host must be signed");
	for (size_t i = 0; i < sent->header_count; i++) {
		const char *name = sent->headers[i].name;

		/* The payload hash has a line of its own in what is signed. */
		if (text_starts_with(name, "x-amz-") && !is_signed(list, name) &&
		    strcmp(name, "x-amz-content-sha256") != 0)
			return s3_fail(err, S3_ACCESS_DENIED, "the header %s must be signed", name);
	}
	return 0;
}

/*
 * Deriving a key takes four HMACs. An entry is found by the secret as it was
 * just looked up, so none outlives a change of credentials.
 */
static const struct sigv4_key *signing_key(const char *secret, const char *scope)
{
	static _Thread_local struct cached_key {
		char secret[TOKEN_SIZE];
		struct sigv4_key key;
	} cache[CACHED_KEYS];
	static _Thread_local size_t oldest;
	struct cached_key *entry;

	for (entry = cache; entry < cache + CACHED_KEYS; entry++)
		if (strcmp(entry->key.scope, scope) == 0 && secret_equal(entry->secret, secret))
			return &entry->key;
	entry = &cache[oldest++ % CACHED_KEYS];
	text_copy(entry->secret, sizeof(entry->secret), secret);
	sigv4_key_init(&entry->key, secret, scope);
	return &entry->key;
}

static void add_trimmed(struct buffer *out, const char *value)
{
	for (value += strspn(value, " \t"); *value;) {
		size_t length = strcspn(value, " \t");

		buffer_add(out, value, length);
		value += length + strspn(value + length, " \t");
		if (*value)
			buffer_add_char(out, ' ');
	}
}

static void add_headers(struct buffer *out, const struct request *sent, const char *list)
{
	for (size_t end = out->length + CANONICAL_HEADERS_MAX;
	     *list && !out->failed && out->length <= end;) {
		size_t start = out->length;
		size_t length = strcspn(list, ";");
		const char *name, *value;

		buffer_add(out, list, length);
		name = out->failed ? "" : buffer_text(out) + start;
		value = strcmp(name, "host") == 0 ? sent->host : request_header(sent, name);
		buffer_add_char(out, ':');
		add_trimmed(out, value ? value : "");
		buffer_add_char(out, '\n');
		list += length + (list[length] == ';');
	}
}

static void add_query(struct buffer *out, const struct request *sent)
{
	struct sigv4_parameter *parameters;
	size_t count = 0;

	if (sent->query_count == 0)
		return;
	parameters = calloc(sent->query_count, sizeof(*parameters));
	if (!parameters) {
		out->failed = true;
		return;
	}
	for (const struct field *field = sent->query; field < sent->query + sent->query_count;
	     field++)
		if (strcmp(field->name, "X-Amz-Signature") != 0)
			parameters[count++] = (struct sigv4_parameter){field->name, field->value};
	sigv4_add_query(out, parameters, count);
	free(parameters);
}

/* Fills in the path, query and headers, which `text` then holds one after another. */
static int canonicalize(struct sigv4_request *canonical, struct buffer *text,
			const struct request *sent, struct error *err)
{
	size_t query, headers;

	buffer_reserve(text, CANONICAL_ROOM);
	percent_encode(text, sent->path, "/");
	buffer_add_char(text, '\0');
	query = text->length;
	add_query(text, sent);
	buffer_add_char(text, '\0');
	headers = text->length;
	add_headers(text, sent, canonical->signed_headers);
	if (buffer_check(text, err) < 0)
		return -1;
	if (text->length - headers > CANONICAL_HEADERS_MAX)
		return s3_fail(err, S3_INVALID_ARGUMENT, "the signed headers come to over %d KiB",
			       (int)(CANONICAL_HEADERS_MAX / KIB));
	canonical->path = text->data;
	canonical->query = text->data + query;
	canonical->headers = text->data + headers;
	return 0;
}

static int verify(const struct statement *statement, const struct request *sent,
		  struct signature_chain *chain, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct sigv4_request canonical = {
		.method = sent->method_name,
		.signed_headers = statement->signed_headers,
		.payload_hash = statement->payload_hash,
		.time = statement->time,
	};

	if (canonicalize(&canonical, &text, sent, err) < 0)
		return -1;
	sigv4_sign_request(&chain->key, &canonical, chain->previous);
	if (secret_equal(chain->previous, statement->signature))
		return 0;
	/* Some clients, curl for one, sign the path as they send it. It names the same key. */
	canonical.path = sent->raw_path;
	sigv4_sign_request(&chain->key, &canonical, chain->previous);
	return secret_equal(chain->previous, statement->signature) ? 0 : auth_mismatch(err);
}

int auth_v4(struct s3_call *call, const struct request *sent, const char *authorization,
	    struct error *err)
{
	SCOPED(statement) statement = {.payload_hash = s3_header(call, "x-amz-content-sha256")};
	struct claim claim;

	if ((authorization ? read_header(&statement, call, authorization, err)
			   : read_url(&statement, call, err)) < 0 ||
	    split_credential(&statement, err) < 0 ||
	    auth_look_up(call, statement.access_key, &claim, err) < 0 ||
	    check_all_signed(sent, statement.signed_headers, err) < 0)
		return -1;
	call->chain.key = *signing_key(claim.secret, statement.scope);
	if (verify(&statement, sent, &call->chain, err) < 0)
		return -1;
	text_copy(call->chain.time, sizeof(call->chain.time), statement.time);
	call->chain.present = true;
	auth_accept(call, &claim, authorization ? AUTH_BY_HEADER : AUTH_BY_URL, SIGV4_ALGORITHM,
		    statement.seconds);
	if (!authorization || strchr(statement.signed_headers, '_'))
		buffer_add_text(&call->spellings, statement.signed_headers);
	return buffer_check(&call->spellings, err);
}
