#include "commands.h"
#include "events/forms.h"
#include "events/webhook.h"
#include "shared/location.h"

#include <errno.h>
#include <objctl/clock.h>
#include <poll.h>
#include <strings.h>
#include <unistd.h>

#define BATCH_MAX 1000
#define TIMEOUT_SECONDS 30
/* How many lines may be printed again after a kill. */
#define LINES_PER_SAVE 1000

static const struct option_spec option_after = {
	.name = "after",
	.value = "SEQ",
	.help = "start after the event numbered SEQ, whatever cursor is saved",
};

static const struct option_spec option_new = {
	.name = "new",
	.help = "pass over the events so far, unless a cursor is saved",
};

static const struct option_spec option_follow = {
	.name = "follow",
	.letter = 'f',
	.help = "wait for further events, until stopped",
};

static const struct option_spec option_limit = {
	.name = "limit",
	.value = "N",
	.help = "stop after N events",
};

static const struct option_spec option_cursor = {
	.name = "cursor",
	.value = "FILE",
	.kind = WORD_FILE,
	.help = "go on from the cursor in FILE, and keep it up to date",
};

static const struct option_spec option_format = {
	.name = "format",
	.value = "FORM",
	.choices = "native|s3",
	.help = "s3 gives S3's event notifications",
};

static const struct option_spec option_webhook = {
	.name = "webhook",
	.value = "URL",
	.help = "post the events to URL in place of printing them",
};

static const struct option_spec option_batch = {
	.name = "batch",
	.value = "N",
	.needs = &option_webhook,
	.help = "post lists of up to N events, at most 1000",
};

static const struct option_spec option_timeout = {
	.name = "timeout",
	.value = "AGE",
	.needs = &option_webhook,
	.help = "count a request as failed after AGE, in place of 30s",
};

static const struct option_spec option_give_up = {
	.name = "give-up",
	.value = "AGE",
	.needs = &option_webhook,
	.help = "exit once a request has been failing for AGE",
};

static const struct option_spec option_secret = {
	.name = "secret",
	.help = "print the secret that signs the bucket's webhooks, and do nothing else",
};

struct relay {
	struct cli *cli;
	struct location source;
	const char *url;	/* or NULL, to print */
	struct webhook webhook; /* open only with a URL */
	struct bookmark *bookmark;
	struct feed *feed;
	uint64_t limit;
	uint64_t count;
};

static void relay_release(struct relay *relay)
{
	feed_free(relay->feed);
	bookmark_free(relay->bookmark);
	webhook_release(&relay->webhook);
}

static int print_secret(struct relay *relay, struct error *err)
{
	SCOPED(buffer) secret = {0};
	const struct option_spec *const others[] = {
		&option_after,	&option_new,	&option_follow,	 &option_limit,
		&option_cursor, &option_format, &option_webhook, NULL};

	if (option_excludes(&relay->cli->args, &option_secret, others, err) < 0 ||
	    webhook_secret(relay->cli, relay->source.bucket, &secret, err) < 0)
		return -1;
	output_answer(&relay->cli->out, json_pack("{ss}", "secret", secret.data), "%s",
		      secret.data);
	return 0;
}

static int open_webhook(struct relay *relay, struct error *err)
{
	const struct arguments *args = &relay->cli->args;
	struct webhook *hook = &relay->webhook;
	uint64_t timeout = TIMEOUT_SECONDS;

	if (option_number(args, &option_batch, &hook->batch, err) < 0 ||
	    option_duration(args, &option_timeout, &timeout, err) < 0 ||
	    option_duration(args, &option_give_up, &hook->give_up_seconds, err) < 0)
		return -1;
	if (option_given(args, &option_batch) && (hook->batch == 0 || hook->batch > BATCH_MAX))
		return error_set(err, ERR_USAGE, "--batch must be from 1 to %d", BATCH_MAX);
	if (timeout == 0)
		return error_set(err, ERR_USAGE, "--timeout must be at least 1s");
	return webhook_open(hook, relay->cli, relay->url, timeout, err);
}

static int open_bookmark(struct relay *relay, struct error *err)
{
	const char *path = option_value(&relay->cli->args, &option_cursor);
	SCOPED(buffer) name = {0};

	if (path)
		return bookmark_open(&relay->bookmark, path, err);
	if (!relay->url)
		return 0;
	buffer_printf(&name, "%s\n%s", relay->url, relay->source.key);
	if (buffer_check(&name, err) < 0)
		return -1;
	return bookmark_open_in_store(&relay->bookmark, relay->cli->store, relay->source.bucket,
				      name.data, err);
}

static int open_feed(struct relay *relay, struct error *err)
{
	const struct arguments *args = &relay->cli->args;
	struct feed_query query = {.bucket = relay->source.bucket, .prefix = relay->source.key};
	OWNED(bucket) bucket = NULL;
	uint64_t saved = 0;

	/* A bucket that is not there gets no cursor. */
	if (option_excludes(args, &option_after, (const struct option_spec *[]){&option_new, NULL},
			    err) < 0 ||
	    option_number(args, &option_after, &query.after, err) < 0 ||
	    bucket_open(&bucket, relay->cli->store, query.bucket, BUCKET_READ, err) < 0 ||
	    open_bookmark(relay, err) < 0)
		return -1;
	if (option_given(args, &option_after)) {
		query.start = FEED_AFTER;
	} else if (relay->bookmark && bookmark_get(relay->bookmark, &saved)) {
		query.start = FEED_AFTER;
		query.after = saved;
	} else if (option_given(args, &option_new)) {
		query.start = FEED_NOW;
	}
	return feed_new(&relay->feed, relay->cli->store, &query, err);
}

/* The cursor moves only past what has been handed over. */
static int settle(struct relay *relay, uint64_t cursor, struct error *err)
{
	if ((relay->url ? webhook_send(&relay->webhook, err)
			: output_flush(&relay->cli->out, err)) < 0)
		return -1;
	return relay->bookmark ? bookmark_save(relay->bookmark, cursor, err) : 0;
}

/* Returns 1 if it is time to settle, else 0. */
static int hand_over(struct relay *relay, const struct event *event, struct error *err)
{
	const char *bucket = relay->source.bucket;

	relay->count++;
	if (relay->url)
		return webhook_add(&relay->webhook, event, err);
	output_json(&relay->cli->out,
		    relay->webhook.as_s3 ? json_pack("{s[o]}", "Records", form_s3(bucket, event))
					 : form_native(bucket, event));
	return relay->count % LINES_PER_SAVE == 0;
}

static int catch_up(struct relay *relay, struct error *err)
{
	struct error later;
	struct event event;
	int more = 0;

	while (relay->count < relay->limit && (more = feed_next(relay->feed, &event, err)) > 0) {
		int due = hand_over(relay, &event, err);

		if (due < 0 || (due && settle(relay, event.sequence, err) < 0))
			return -1;
	}
	/* What came before a gap is still owed. */
	if (settle(relay, feed_cursor(relay->feed), &later) < 0) {
		*err = later;
		return -1;
	}
	return more < 0 ? -1 : 0;
}

/* So that `objctl events -f BUCKET | head -1` need not wait for one more event. */
static void notice_lost_reader(struct output *out)
{
	struct pollfd output = {.fd = STDOUT_FILENO};

	if (poll(&output, 1, 0) > 0 && (output.revents & (POLLERR | POLLHUP)))
		out->failure = EPIPE;
}

static int relay_events(struct relay *relay, struct error *err)
{
	bool follows = option_given(&relay->cli->args, &option_follow);

	if (settle(relay, feed_cursor(relay->feed), err) < 0 || catch_up(relay, err) < 0)
		return -1;
	while (follows && relay->count < relay->limit) {
		if (!relay->url)
			notice_lost_reader(&relay->cli->out);
		if (feed_wait(relay->feed, NANOSECONDS / 4, err) < 0 || catch_up(relay, err) < 0)
			return -1;
	}
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	const char *format = option_value(&cli->args, &option_format);
	SCOPED(relay) relay = {.cli = cli, .limit = UINT64_MAX};

	relay.url = option_value(&cli->args, &option_webhook);
	relay.webhook = (struct webhook){.out = &cli->out,
					 .bucket = relay.source.bucket,
					 .as_s3 = format && strcasecmp(format, "s3") == 0,
					 .give_up_seconds = UINT64_MAX};
	/* Short commands leave their checkpoints to whoever else holds the bucket open. */
	cli->settings.store.background = relay.url || option_given(&cli->args, &option_follow);
	if (location_parse(&relay.source, cli->args.operands[0], err) < 0 ||
	    option_number(&cli->args, &option_limit, &relay.limit, err) < 0 ||
	    cli_open_store(cli, err) < 0)
		return -1;
	if (option_given(&cli->args, &option_secret))
		return print_secret(&relay, err);
	if ((relay.url && open_webhook(&relay, err) < 0) || open_feed(&relay, err) < 0)
		return -1;
	return relay_events(&relay, err);
}

const struct command command_events = {
	.name = "events",
	.summary = "read a bucket's changes in order, or deliver them to a webhook",
	.description =
		"Prints one line of JSON for each committed change, oldest first, whichever process "
		"made it: seq, kind, bucket, key, size, etag and time. The kinds are put, append, "
		"truncate, update, delete, delete_marker and delete_version. With PREFIX, only keys "
		"that start with it count.\n"
		"A bucket keeps its newest events, as many as its setting keep_events has room for. "
		"A cursor from before those, or from an earlier bucket of the same name, is refused "
		"with status 4 and the number to go on from.\n"
		"With --webhook, each event is posted until the receiver answers 2xx, and only then "
		"the next. The store keeps a cursor for each URL and PREFIX, so a sender that is "
		"started again misses nothing, though it may repeat its last request. Requests are "
		"signed in the headers webhook-id, webhook-timestamp and webhook-signature. Writes "
		"never wait for a receiver.",
	.operands = {{.name = "BUCKET[/PREFIX]", .kind = WORD_OBJECT}},
	.options = {&option_after, &option_new, &option_follow, &option_limit, &option_cursor,
		    &option_format, &option_webhook, &option_batch, &option_timeout,
		    &option_give_up, &option_secret},
	.examples =
		{
			{"Watch a bucket", "objctl events --new --follow photos"},
			{"From cron: the keys written since the last run",
			 "objctl events --cursor seen photos | jq -r 'select(.kind == \"put\").key'"},
			{"Keep a receiver informed",
			 "objctl events --follow --webhook https://example.org/hook photos"},
		},
	.needs = NEEDS_SETTINGS,
	.run = run,
};
