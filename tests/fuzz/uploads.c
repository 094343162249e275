/* Bodies that frame an object's bytes: aws-chunked, and a browser's form with its policy. */
#include "fuzz/support/sign.h"
#include "s3/chunked.h"
#include "s3/form.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BOUNDARY "B"
#define FORM_TYPE "multipart/form-data; boundary=" BOUNDARY

static int unchunk(struct input body, size_t step, struct chunked_options options,
		   struct buffer *out)
{
	struct chunked_reader chunked;
	struct trickle source;
	struct digest checksum = {0};
	char byte;

	options.checksum = &checksum;
	struct reader *reader =
		chunked_reader_init(&chunked, trickle_init(&source, body, step), &options);
	int result = reader_collect(reader, out, MIB, ERR);

	/* Neither a failure nor the end can be read past. */
	CHECK_NUMBER(reader_read(reader, &byte, 1, ERR), result);
	CHECK(result < 0 || (checksum.kind == options.trailer && source.memory.left == 0));
	CHECK(result < 0 || !options.length || *options.length == out->length);
	return result;
}

/* The input is the trailer's kind, the stated length or 0, a step, and the body. */
static void chunks(struct input *input)
{
	struct chunked_options options = {.trailer = input_number(input) % DIGEST_MD5};
	uint64_t length = input_number(input);
	uint64_t step = input_number(input);
	SCOPED(buffer) whole = {0};
	SCOPED(buffer) pieces = {0};

	options.length = length ? &length : NULL;
	int result = unchunk(*input, 0, options, &whole);

	CHECK_NUMBER(unchunk(*input, step, options, &pieces), result);
	CHECK(result < 0 || input_equals(input_of(&whole), input_of(&pieces)));
}

static const char *sign_next(struct signature_chain *chain, const char *suffix, struct input bytes)
{
	struct digest of_nothing = digest_of(DIGEST_SHA256, "", 0);
	struct digest digest = digest_of(DIGEST_SHA256, bytes.next, bytes.left);
	char algorithm[32], hex[SIGV4_SIZE];
	SCOPED(buffer) text = {0};

	(void)snprintf(algorithm, sizeof(algorithm), SIGV4_ALGORITHM "-%s", suffix);
	buffer_printf(&text, "%s\n", chain->previous);
	if (strcmp(suffix, "PAYLOAD") == 0)
		buffer_printf(&text, "%s\n", digest_hex(hex, &of_nothing));
	buffer_add_text(&text, digest_hex(hex, &digest));
	sigv4_sign(&chain->key, algorithm, chain->time, text.data, chain->previous);
	return chain->previous;
}

static void add_trailer(struct buffer *out, struct signature_chain *chain, struct digest checksum)
{
	char base64[BASE64_SIZE(DIGEST_MAX)];
	SCOPED(buffer) line = {0};

	buffer_printf(&line, "x-amz-checksum-%s", digest_name(checksum.kind));
	text_lower(line.data);
	buffer_printf(&line, ":%s\n", digest_base64(base64, &checksum));
	buffer_printf(out, "%sx-amz-trailer-signature:%s\r\n", line.data,
		      sign_next(chain, "TRAILER", input_of(&line)));
}

/* Adds each of the first lines as a chunk to `out`, and as it is to `bytes`. */
static void frame(struct buffer *out, struct buffer *bytes, struct signature_chain *chain,
		  struct input lines)
{
	for (int count = 1;; count++) {
		struct input chunk = input_section(&lines, "\n");

		chunk.left = count < 8 ? chunk.left : 0;
		buffer_printf(out, "%zx;chunk-signature=%s\r\n", chunk.left,
			      sign_next(chain, "PAYLOAD", chunk));
		if (chunk.left == 0)
			return;
		buffer_add(bytes, chunk.next, chunk.left);
		buffer_add(out, chunk.next, chunk.left);
		buffer_add_text(out, "\r\n");
	}
}

/* The input is the trailer's kind, a step, an edit and the chunks. No edit changes the bytes. */
static void signed_chunks(struct input *input)
{
	struct signature_chain first = {.present = true, .time = "20260102T030405Z"}, chain = first;
	struct chunked_options options = {&chain, .trailer = input_number(input) % DIGEST_MD5};
	uint64_t step = input_number(input);
	struct edit edit = input_edit(input);
	SCOPED(buffer) body = {0};
	SCOPED(buffer) sent = {0};

	frame(&body, &sent, &chain, *input);
	if (options.trailer != DIGEST_NONE)
		add_trailer(&body, &chain,
			    digest_of(options.trailer, buffer_text(&sent), sent.length));
	buffer_add_text(&body, "\r\n");
	for (int edited = 0; edited < 2; edited++, edit_apply(edit, &body)) {
		SCOPED(buffer) got = {0};

		chain = first;
		if (unchunk(input_of(&body), step, options, &got) < 0)
			CHECK(edited);
		else
			CHECK(input_equals(input_of(&got), input_of(&sent)));
	}
}

/* Adds the fields, the file's name and its bytes. */
static int read_form(const char *type, struct input body, size_t step, struct buffer *out)
{
	SCOPED(form) form = {0};
	struct trickle source;

	if (form_open(&form, type, trickle_init(&source, body, step), ERR) < 0)
		return -1;
	for (size_t i = 0; i < form.fields.count; i++)
		buffer_printf(out, "%s=%s\n", form.fields.items[i].name,
			      form.fields.items[i].value);
	buffer_printf(out, "%s\n", buffer_text(&form.file_name));
	return reader_collect(&form.file, out, MIB, ERR);
}

/* The input is a step, the content type and the body. */
static void form_data(struct input *input)
{
	uint64_t step = input_number(input);
	const char *type = input_option(input);
	SCOPED(buffer) whole = {0};
	SCOPED(buffer) pieces = {0};
	int result = read_form(type, *input, 0, &whole);

	CHECK_NUMBER(read_form(type, *input, step, &pieces), result);
	CHECK(result < 0 || input_equals(input_of(&whole), input_of(&pieces)));
}

static void add_field(struct buffer *out, const char *name, const char *value)
{
	buffer_printf(out,
		      "--" BOUNDARY "\r\nContent-Disposition: form-data; name=%s\r\n\r\n%s\r\n",
		      name, value);
}

static void add_file(struct buffer *out, const char *name, struct input bytes)
{
	buffer_printf(out,
		      "--" BOUNDARY
		      "\r\nContent-Disposition: form-data; name=file; filename=\"%s\"\r\n"
		      "\r\n",
		      name);
	buffer_add(out, bytes.next, bytes.left);
	buffer_add_text(out, "\r\n--" BOUNDARY "--\r\n");
}

/* The input is a step, how much padding comes first, and a file, which must arrive unchanged. */
static void form_file(struct input *input)
{
	uint64_t step = input_number(input);
	size_t padding = input_number(input) % (36 * KIB);
	SCOPED(buffer) body = {0};
	SCOPED(buffer) got = {0};

	if (memmem(input->next, input->left, "\r\n--" BOUNDARY, strlen("\r\n--" BOUNDARY)))
		return;
	buffer_printf(&body, "%*s\r\n", (int)padding, "");
	add_file(&body, "", *input);
	CHECK_OK(read_form(FORM_TYPE, input_of(&body), padding > KIB ? step + KIB : step, &got));
	CHECK(input_equals((struct input){got.data + 1, got.length - 1}, *input));
}

static void add_signature(struct buffer *out, const char *policy, bool with_v4)
{
	char *encoded = calloc(1, BASE64_SIZE(strlen(policy)));
	char signature[SIGV4_SIZE], credential[sizeof("box/") + SIGV4_SCOPE_SIZE];
	struct signer signer;

	signer_init(&signer, "box");
	base64_encode(encoded, policy, strlen(policy));
	add_field(out, "policy", encoded);
	struct digest mac = digest_hmac(DIGEST_SHA1, signer.secret, strlen(signer.secret), encoded,
					strlen(encoded));

	if (with_v4) {
		(void)snprintf(credential, sizeof(credential), "box/%s", signer.key.scope);
		sigv4_sign_form(&signer.key, encoded, signature);
		add_field(out, "x-amz-algorithm", SIGV4_ALGORITHM);
		add_field(out, "x-amz-credential", credential);
		add_field(out, "x-amz-date", signer.time);
		add_field(out, "x-amz-signature", signature);
	} else {
		add_field(out, "AWSAccessKeyId", "box");
		add_field(out, "signature", digest_base64(signature, &mac));
	}
	free(encoded);
}

static void check_condition(const json_t *condition, const struct list_entry *entry)
{
	const char *verb, *field, *value;
	json_int_t least, most;

	if (json_unpack((json_t *)condition, "[sII]", &verb, &least, &most) == 0)
		CHECK((uint64_t)least <= entry->size && entry->size <= (uint64_t)most);
	if (json_unpack((json_t *)condition, "{ss}", "key", &value) == 0)
		CHECK_TEXT(entry->key, value);
	if (json_unpack((json_t *)condition, "[sss]", &verb, &field, &value) == 0 &&
	    strcmp(field, "$key") == 0)
		CHECK(text_starts_with(entry->key, value));
}

/* The policy allows the object, which then goes. */
static int check_allowed(void *policy, const struct list_entry *entry, struct error *err)
{
	const json_t *conditions = json_object_get(policy, "conditions");

	CHECK(json_array_size(conditions) > 0);
	for (size_t i = 0; i < json_array_size(conditions); i++)
		check_condition(json_array_get(conditions, i), entry);
	return try_delete(entry->key, err);
}

static int discard(void *context, const struct list_entry *entry, struct error *err)
{
	(void)context;
	return try_delete(entry->key, err);
}

/* The input is a policy, which gets signed, the file's name, fields, an empty line and the file. */
static void post(struct input *input)
{
	const char *policy = input_line(input), *file_name = input_line(input);
	json_auto_t *terms = json_loads(policy, 0, NULL);
	SCOPED(buffer) text = {0};
	SCOPED(reply) reply = {0};

	site_open();
	buffer_add_text(&text, "POST /box\nhost: " SITE_DOMAIN "\ncontent-type: " FORM_TYPE "\n\n");
	add_signature(&text, policy, strstr(policy, "x-amz-credential"));
	for (struct input fields = input_section(input, "\n\n"); fields.left > 0;) {
		const char *name = input_until(&fields, "=");

		add_field(&text, name, input_line(&fields));
	}
	add_file(&text, file_name, *input);
	CHECK_OK(object_list(box, &(struct list_query){0}, discard, NULL, NULL, ERR));
	reply_to(&reply, &text);
	CHECK((reply.status < 400) == (*keys(&(struct list_query){0}) != '\0'));
	CHECK_OK(object_list(box, &(struct list_query){0}, check_allowed, terms, NULL, ERR));
	CHECK(bucket_is_confined());
}

FUZZER(uploads, {"chunks", chunks}, {"signed-chunks", signed_chunks}, {"form-data", form_data},
       {"form-file", form_file}, {"post", post})
