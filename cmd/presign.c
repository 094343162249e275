#include "commands.h"
#include "shared/location.h"
#include "shared/options.h"

#include <ctype.h>
#include <objctl/clock.h>
#include <objctl/signature.h>
#include <string.h>

#define EXPIRES_DEFAULT 3600

static const struct option_spec option_method = {
	.name = "method",
	.letter = 'X',
	.value = "METHOD",
	.choices = "GET|PUT|HEAD",
	.help = "the request that the URL allows; GET by default",
};

static const struct option_spec option_expires = {
	.name = "expires",
	.value = "DURATION",
	.help = "how long the URL works: 1h by default, and 7d at most",
};

static const struct option_spec option_url = {
	.name = "url",
	.value = "URL",
	.setting = "OBJECTS_URL",
	.help = "where the URL's user finds the server, whatever OBJECTS_URL says",
};

static int choose_base(const struct settings *settings, struct buffer *base, struct error *err)
{
	const char *scheme = settings->tls_cert ? "https" : "http";
	const char *address = settings->address;

	if (settings->url)
		buffer_add_text(base, settings->url);
	else if (text_starts_with(address, "0.0.0.0:"))
		buffer_printf(base, "%s://127.0.0.1%s", scheme, strrchr(address, ':'));
	else if (text_starts_with(address, "[::]:"))
		buffer_printf(base, "%s://[::1]%s", scheme, strrchr(address, ':'));
	else
		buffer_printf(base, "%s://%s", scheme, address);
	return buffer_check(base, err);
}

static int run(struct cli *cli, struct error *err)
{
	const char *typed = option_value(&cli->args, &option_method);
	OWNED(bucket) bucket = NULL;
	SCOPED(buffer) base = {0};
	SCOPED(buffer) url = {0};
	struct location object;
	char method[8];
	struct presign_request request = {
		.method = method,
		.bucket = object.bucket,
		.key = object.key,
		.expires = EXPIRES_DEFAULT,
	};

	text_copy(method, sizeof(method), typed ? typed : "GET");
	for (char *letter = method; *letter; letter++)
		*letter = (char)toupper((unsigned char)*letter);
	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    option_duration(&cli->args, &option_expires, &request.expires, err) < 0 ||
	    location_open(&bucket, cli, &object, BUCKET_READ, err) < 0 ||
	    choose_base(&cli->settings, &base, err) < 0)
		return -1;
	request.base_url = base.data;
	if (presign_url(cli->store, &request, &url, err) < 0)
		return blame_command_line(err);
	output_answer(&cli->out,
		      json_pack("{so ss so}", "url", json_text(url.data), "method", method,
				"expires_at",
				json_time((time_seconds(clock_now()) + (int64_t)request.expires) *
					  NANOSECONDS)),
		      "%s", url.data);
	return 0;
}

const struct command command_presign = {
	.name = "presign",
	.summary = "print a URL that works without credentials, for a while",
	.description =
		"Whoever has the URL can make that one kind of request for that one key until it "
		"expires. It is signed with Signature V4, and cannot be withdrawn but by changing the "
		"root token. The object need not exist yet.\n"
		"The URL starts with OBJECTS_URL, or else is made from ADDRESS.",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {&option_method, &option_expires, &option_url},
	.examples =
		{
			{"Share an object for two days",
			 "objctl presign --expires 2d photos/cat.jpg"},
			{"Let somebody upload with curl -T",
			 "objctl presign --method PUT --expires 15m photos/dog.jpg"},
		},
	.run = run,
};
