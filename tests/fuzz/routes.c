/* URLs, queries and headers, through both dispatchers and every handler behind them. */
#include "fuzz/support/sign.h"

#include <string.h>

#define REQUESTS_MAX 5

/* False for a request to verify at a rate, which can take as long as it likes. */
static bool prepare(struct buffer *text, const char *access_key, bool *writes)
{
	SCOPED(message) message;

	message_init(&message, text);
	*writes = message.request.method != HTTP_GET && message.request.method != HTTP_HEAD;
	if (request_query(&message.request, "rate"))
		return false;
	if (access_key)
		sign_for_api(access_key, text);
	return true;
}

/* Requests between lines of "---". Each may name the site's upload, and the last version seen. */
static void converse(struct input *input, const char *access_key)
{
	bool is_root = access_key && strcmp(access_key, ACCESS_KEY_ROOT) == 0;
	const char *version = "null";

	site_open();
	for (int i = 0; i < REQUESTS_MAX && input->left > 0; i++) {
		struct input request = input_section(input, "\n---\n");
		SCOPED(buffer) text = {0};
		SCOPED(reply) reply = {0};
		bool writes;

		buffer_add(&text, request.next, request.left);
		substitute(&text, "@UPLOAD@", site.upload.id);
		substitute(&text, "@VERSION@", version);
		if (!prepare(&text, access_key, &writes))
			continue;
		reply_to(&reply, &text);
		if (reply_header(&reply, "x-amz-version-id"))
			version = reply_header(&reply, "x-amz-version-id");
		site.used |= writes && reply.status < 400;
		CHECK(is_root || !shows(&reply.bytes, IN_ANOTHER_BUCKET));
		CHECK(access_key || !reply_header(&reply, "Last-Modified"));
	}
	CHECK(store_is_confined());
}

static void as_root(struct input *input)
{
	converse(input, ACCESS_KEY_ROOT);
	site.used |= !bucket_is_confined();
}

static void as_bucket(struct input *input)
{
	converse(input, "box");
	CHECK(bucket_is_confined());
}

static void as_nobody(struct input *input)
{
	converse(input, NULL);
	CHECK(bucket_is_confined());
	if (!site.used)
		return;
	CHECK_TEXT(keys(&(struct list_query){0}), "dir/a b key ");
	CHECK_TEXT(get("key"), "0123456789");
	site.used = false;
}

FUZZER(routes, {"root", as_root}, {"bucket", as_bucket}, {"nobody", as_nobody})
