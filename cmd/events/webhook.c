#include "events/webhook.h"

#include "events/forms.h"
#include "shared/options.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#define SECRET_MARK "whsec_"
#define PAUSE_MIN_MS 100
#define PAUSE_MAX_MS 30000
#define TIMEOUT_MAX 86400

/* No bucket's or user's name holds a NUL, so the secret is no token and opens nothing. */
int webhook_secret(struct cli *cli, const char *bucket, struct buffer *out, struct error *err)
{
	SCOPED(buffer) message = {0};
	char root[ROOT_TOKEN_SIZE];
	char text[BASE64_SIZE(DIGEST_MAX)];

	if (cli->settings.webhook_secret) {
		buffer_add_text(out, cli->settings.webhook_secret);
		return buffer_check(out, err);
	}
	buffer_printf(&message, "webhook%c%s", 0, bucket);
	if (buffer_check(&message, err) < 0 || store_root_token(cli->store, root, err) < 0)
		return -1;
	struct digest key =
		digest_hmac(DIGEST_SHA256, root, strlen(root), message.data, message.length);

	buffer_printf(out, SECRET_MARK "%s", digest_base64(text, &key));
	return buffer_check(out, err);
}

static int find_key(struct webhook *hook, struct cli *cli, struct error *err)
{
	SCOPED(buffer) secret = {0};
	char key[ROOT_TOKEN_SIZE];

	if (webhook_secret(cli, hook->bucket, &secret, err) < 0)
		return -1;
	bool encoded = text_starts_with(secret.data, SECRET_MARK);
	ssize_t length =
		encoded ? base64_decode(key, sizeof(key), secret.data + strlen(SECRET_MARK))
			: (ssize_t)secret.length;

	if (length <= 0)
		return error_set(err, ERR_USAGE,
				 "OBJECTS_WEBHOOK_SECRET must have base64 after " SECRET_MARK);
	buffer_add(&hook->key, encoded ? key : secret.data, (size_t)length);
	return buffer_check(&hook->key, err);
}

int webhook_open(struct webhook *hook, struct cli *cli, const char *url, uint64_t timeout_seconds,
		 struct error *err)
{
	if (courier_new(&hook->courier, url, (unsigned)smaller(timeout_seconds, TIMEOUT_MAX), err) <
	    0)
		return blame_command_line(err);
	hook->waiting = json_array();
	return hook->waiting ? find_key(hook, cli, err) : error_no_memory(err);
}

void webhook_release(struct webhook *hook)
{
	courier_free(TAKE(hook->courier));
	json_decref(TAKE(hook->waiting));
	buffer_release(&hook->key);
}

int webhook_add(struct webhook *hook, const struct event *event, struct error *err)
{
	if (json_array_size(hook->waiting) == 0)
		hook->first = event->sequence;
	hook->last = event->sequence;
	if (json_array_append_new(hook->waiting,
				  (hook->as_s3 ? form_s3 : form_native)(hook->bucket, event)) < 0)
		return error_no_memory(err);
	return json_array_size(hook->waiting) >= hook->batch;
}

static char *make_body(const struct webhook *hook)
{
	json_t *document =
		hook->as_s3 || hook->batch
			? json_pack("{sO}", hook->as_s3 ? "Records" : "events", hook->waiting)
			: json_incref(json_array_get(hook->waiting, 0));
	char *body = json_dumps(document, JSON_COMPACT);

	json_decref(document);
	return body;
}

/* The id is the same whenever these events are sent, by whichever process. */
static void add_id(struct buffer *out, const struct webhook *hook)
{
	for (const char *next = hook->bucket; *next; next++)
		buffer_add_char(out, (char)(*next == '.' ? '_' : *next));
	buffer_printf(out, "_%" PRIu64, hook->first);
	if (hook->last != hook->first)
		buffer_printf(out, "_%" PRIu64, hook->last);
}

static int sign(const struct webhook *hook, const char *body, struct pairs *headers,
		struct error *err)
{
	SCOPED(buffer) id = {0};
	SCOPED(buffer) timestamp = {0};
	SCOPED(buffer) message = {0};
	char signature[sizeof("v1,") + BASE64_SIZE(DIGEST_MAX)] = "v1,";

	add_id(&id, hook);
	buffer_add_number(&timestamp, (uint64_t)time_seconds(clock_now()));
	buffer_printf(&message, "%s.%s.%s", buffer_text(&id), buffer_text(&timestamp), body);
	if (id.failed || timestamp.failed || message.failed)
		return error_no_memory(err);
	struct digest mac = digest_hmac(DIGEST_SHA256, hook->key.data, hook->key.length,
					message.data, message.length);

	digest_base64(signature + strlen(signature), &mac);
	if (pairs_set(headers, "webhook-id", id.data, err) < 0 ||
	    pairs_set(headers, "webhook-timestamp", timestamp.data, err) < 0)
		return -1;
	return pairs_set(headers, "webhook-signature", signature, err);
}

static int try_once(struct webhook *hook, const char *body, struct error *err)
{
	SCOPED(pairs) headers = {0};

	if (sign(hook, body, &headers, err) < 0)
		return -1;
	return courier_post(hook->courier, &headers, body, strlen(body), err);
}

static int persist(struct webhook *hook, const char *body, struct error *err)
{
	int64_t start = clock_steady();
	uint64_t pause = PAUSE_MIN_MS;
	unsigned failures = 0;

	for (; try_once(hook, body, err) < 0; pause = smaller(2 * pause, PAUSE_MAX_MS)) {
		uint64_t spent = (uint64_t)time_seconds(clock_steady() - start);

		if (spent >= hook->give_up_seconds) {
			error_prefix(err, "event %" PRIu64 " was not delivered", hook->first);
			return error_hint(err, "the same command goes on from this event");
		}
		/* The first failure, and then ever fewer. */
		if ((failures & (failures + 1)) == 0)
			output_warning(hook->out, "warning: event %" PRIu64 ": %s; trying again",
				       hook->first, err->message);
		failures++;
		poll(NULL, 0,
		     (int)smaller(pause,
				  smaller(hook->give_up_seconds - spent, UINT32_MAX) * 1000));
	}
	if (failures > 0)
		output_note(hook->out, "event %" PRIu64 " was delivered at attempt %u", hook->first,
			    failures + 1);
	return 0;
}

int webhook_send(struct webhook *hook, struct error *err)
{
	if (json_array_size(hook->waiting) == 0)
		return 0;
	char *body = make_body(hook);
	int result = body ? persist(hook, body, err) : error_no_memory(err);

	free(body);
	if (result == 0)
		json_array_clear(hook->waiting);
	return result;
}
