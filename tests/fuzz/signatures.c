/* Signatures and tokens: nothing is taken for a caller but what that caller signed. */
#include "fuzz/support/sign.h"
#include "s3/auth.h"

#include <string.h>

static const char *access_key_for(uint8_t choice)
{
	const char *const access_keys[] = {ACCESS_KEY_ROOT, "box", site.user.access_key};

	return access_keys[choice % COUNT_OF(access_keys)];
}

/* Saying that the payload is unsigned means the same as saying nothing. */
static void add_amz_headers(struct buffer *out, const struct request *request)
{
	SCOPED(buffer) lines = {0};

	buffer_add_char(&lines, '\n');
	add_canonical_headers(&lines, request, "x-amz-");
	substitute(&lines, "\nx-amz-content-sha256:" SIGV4_UNSIGNED_PAYLOAD "\n", "\n");
	buffer_add(out, lines.data, lines.length);
}

/* What a signature of that version vouches for. */
static void add_meaning(struct buffer *out, const struct s3_call *call)
{
	const struct request *request = call->request;
	const struct place *target = &call->target;

	buffer_printf(out, "%d %s %s\n", call->caller.kind, call->caller.bucket, call->caller.id);
	buffer_printf(out, "%s %s\n%s", request->method_name,
		      target->bucket_name ? target->bucket_name : "",
		      target->key ? target->key : "");
	add_amz_headers(out, request);
	if (call->chain.present)
		add_canonical_query(out, request);
	else
		add_subresources(out, request);
}

/* Whether the request is taken to be somebody's. If so, its meaning is added. */
static bool authenticate(const struct buffer *text, struct buffer *meaning)
{
	SCOPED(message) message;

	message_init(&message, text);
	SCOPED(s3_call) call = {.server = &site.server, .request = &message.request};

	*ERR = (struct error){0};
	if (s3_locate_target(&call, ERR) < 0 || s3_authenticate(&call, &message.request, ERR) < 0) {
		CHECK(*ERR->message && call.caller.kind == CALLER_NOBODY);
		return false;
	}
	if (call.caller.kind != CALLER_NOBODY)
		add_meaning(meaning, &call);
	return call.caller.kind != CALLER_NOBODY;
}

/* The input is the signer, an edit, and a request. Edited after signing, it must mean the same. */
static void tamper(struct input *input, void (*sign)(const struct signer *, struct buffer *))
{
	SCOPED(buffer) text = {0};
	SCOPED(buffer) meant = {0};
	SCOPED(buffer) taken = {0};
	struct signer signer;

	site_open();
	signer_init(&signer, access_key_for((uint8_t)input_number(input)));
	struct edit edit = input_edit(input);

	buffer_add_text(&text, input_copy(input->next, input->left));
	sign(&signer, &text);
	if (!authenticate(&text, &meant))
		return;
	edit_apply(edit, &text);
	if (authenticate(&text, &taken))
		CHECK_TEXT(taken.data, meant.data);
}

static void v4_header(struct input *input)
{
	tamper(input, sign_v4_header);
}

static void v4_url(struct input *input)
{
	tamper(input, sign_v4_url);
}

static void v2_header(struct input *input)
{
	tamper(input, sign_v2_header);
}

static void v2_url(struct input *input)
{
	tamper(input, sign_v2_url);
}

/* A request by somebody who knows the time and the access keys, but no secret. */
static void guess(struct input *input)
{
	SCOPED(buffer) text = {0};
	SCOPED(buffer) meaning = {0};
	char now[TIME_TEXT_SIZE];

	site_open();
	buffer_add(&text, input->next, input->left);
	substitute(&text, "@USER@", site.user.access_key);
	substitute(&text, "@TIME@", time_format(now, TIME_COMPACT, clock_now()));
	substitute(&text, "@DAY@", input_copy(now, strcspn(now, "T")));
	CHECK(!authenticate(&text, &meaning));
}

/* A presigned URL opens the key that it was made for, and so does a signature of any kind. */
static void presigned(struct input *input)
{
	void (*const ways[])(const struct signer *, struct buffer *) = {
		sign_v4_header, sign_v4_url, sign_v2_header, sign_v2_url};
	struct presign_request request = {.base_url = "http://" SITE_DOMAIN, .bucket = "box"};
	SCOPED(buffer) text = {0};
	SCOPED(buffer) meaning = {0};
	uint64_t way = input_number(input) % (COUNT_OF(ways) + 1);
	struct signer signer;

	site_open();
	signer_init(&signer, "box");
	request.expires = larger(input_number(input), 600);
	request.version_id = input_option(input);
	request.key = input_copy(input->next, input->left);
	buffer_add_text(&text, "GET ");
	if (presign_url(store, &request, &text, ERR) < 0)
		return;
	edit_apply((struct edit){strlen("GET "), strlen(request.base_url), {"", 0}}, &text);
	if (way < COUNT_OF(ways))
		buffer_resize(&text, strcspn(text.data, "?"));
	message_add_header(&text, "host", SITE_DOMAIN);
	if (way < COUNT_OF(ways))
		ways[way](&signer, &text);
	if (!authenticate(&text, &meaning))
		unit_fail(HERE(text), "%s is refused: %s", text.data, ERR->message);
	CHECK_CONTAINS(meaning.data, request.key);
}

struct tokens {
	char of[CALLER_USER + 1][ROOT_TOKEN_SIZE];
};

static void issue_tokens(struct tokens *tokens)
{
	CHECK_OK(token_for_upload(store, "box", "key", 4000000000, tokens->of[CALLER_UPLOADER],
				  ERR));
	CHECK_OK(token_derive(store, "box", tokens->of[CALLER_BUCKET], ERR));
	CHECK_OK(store_root_token(store, tokens->of[CALLER_ROOT], ERR));
	user_token(tokens->of[CALLER_USER], &site.user);
}

/* The input is a kind of token, an edit to it, and the bucket and key that it is shown for. */
static void token(struct input *input)
{
	enum caller_kind kind = CALLER_UPLOADER + input_number(input) % CALLER_USER;
	struct edit edit = input_edit(input);
	const char *bucket = input_option(input), *key = input_option(input);
	bool in_box = bucket && strcmp(bucket, "box") == 0;
	SCOPED(buffer) shown = {0};
	struct tokens tokens;
	struct caller caller;

	site_open();
	issue_tokens(&tokens);
	buffer_add_text(&shown, tokens.of[kind]);
	edit_apply(edit, &shown);
	bool fits = kind >= CALLER_ROOT ||
		    (in_box && (kind == CALLER_BUCKET || (key && strcmp(key, "key") == 0)));
	bool good = fits && strcmp(buffer_text(&shown), tokens.of[kind]) == 0;

	CHECK(good ==
	      (caller_from_token(store, buffer_text(&shown), bucket, key, &caller, ERR) == 0));
	CHECK_NUMBER(caller.kind, good ? kind : CALLER_NOBODY);
}

FUZZER(signatures, {"v4-header", v4_header}, {"v4-url", v4_url}, {"v2-header", v2_header},
       {"v2-url", v2_url}, {"guess", guess}, {"presigned", presigned}, {"token", token})
