#include "commands.h"
#include "shared/describe.h"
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
	.choices = "GET|PUT|HEAD|POST",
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

static const struct option_spec option_user = {
	.name = "user",
	.value = "USER",
	.kind = WORD_USER,
	.help = "sign as this user, with its rights and for as long as it has its keys",
};

static const struct option_spec option_max_size = {
	.name = "max-size",
	.value = "SIZE",
	.help = "with POST, refuse a larger file",
};

static json_t *describe(const struct presign_request *request, const char *url)
{
	return json_pack(
		"{so ss so}", "url", json_text(url), "method", request->method, "expires_at",
		json_time((time_seconds(clock_now()) + (int64_t)request->expires) * NANOSECONDS));
}

static int check_version(const struct presign_request *request, struct error *err)
{
	struct version version;

	if (!request->version_id)
		return 0;
	if (*request->method == 'P')
		return error_set(err, ERR_USAGE, "--version-id needs --method GET or HEAD");
	if (!version_id_parse(request->version_id, &version))
		return error_set(err, ERR_USAGE, "'%s' is not a version id", request->version_id);
	return 0;
}

static int print_url(struct cli *cli, const struct presign_request *request, struct error *err)
{
	SCOPED(buffer) url = {0};

	if (option_given(&cli->args, &option_max_size))
		return error_set(err, ERR_USAGE, "--max-size needs --method POST");
	if (check_version(request, err) < 0 || presign_url(cli->store, request, &url, err) < 0)
		return blame_command_line(err);
	output_answer(&cli->out, describe(request, url.data), "%s", url.data);
	return 0;
}

static int print_form(struct cli *cli, const struct presign_request *request, struct error *err)
{
	SCOPED(buffer) url = {0};
	SCOPED(pairs) fields = {0};
	uint64_t size_max = UINT64_MAX;

	if (check_version(request, err) < 0 ||
	    option_size(&cli->args, &option_max_size, &size_max, err) < 0 ||
	    presign_form(cli->store, request, size_max, &url, &fields, err) < 0)
		return blame_command_line(err);
	json_t *record = describe(request, url.data);

	if (json_object_set_new(record, "fields", describe_pairs(&fields)) < 0) {
		json_decref(record);
		return error_no_memory(err);
	}
	output_answer(&cli->out, record, "%s", url.data);
	for (size_t i = 0; !cli->out.json && i < fields.count; i++)
		output_line(&cli->out, "%s=%s", fields.items[i].name, fields.items[i].value);
	return 0;
}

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
	const char *signer = option_value(&cli->args, &option_user);
	struct user user;
	struct location object;
	char method[8];
	struct presign_request request = {
		.method = method,
		.bucket = object.bucket,
		.key = object.key,
		.version_id = option_value(&cli->args, &option_version_id),
		.access_key = signer ? user.access_key : NULL,
		.expires = EXPIRES_DEFAULT,
	};

	text_copy(method, sizeof(method), typed ? typed : "GET");
	for (char *letter = method; *letter; letter++)
		*letter = (char)toupper((unsigned char)*letter);
	if (location_parse_object(&object, cli->args.operands[0], err) < 0 ||
	    option_duration(&cli->args, &option_expires, &request.expires, err) < 0 ||
	    location_open(&bucket, cli, &object, BUCKET_READ, err) < 0 ||
	    (signer && user_find(cli->store, signer, &user, err) < 0) ||
	    choose_base(&cli->settings, &base, err) < 0)
		return -1;
	request.base_url = base.data;
	return (strcmp(method, "POST") == 0 ? print_form : print_url)(cli, &request, err);
}

const struct command command_presign = {
	.name = "presign",
	.summary = "print a URL that works without credentials, for a while",
	.description =
		"Whoever has the URL can make that one kind of request for that one key until it "
		"expires. It is signed with Signature V4, and cannot be withdrawn but by changing the "
		"root token, or the keys of its --user. The object need not exist yet.\n"
		"POST prints a browser's upload form: the URL, then a NAME=VALUE line for each field. The "
		"field 'file' must come last. A KEY that ends in ${filename} takes the file's name there.\n"
		"The URL starts with OBJECTS_URL, or else is made from ADDRESS.",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT}},
	.options = {&option_method, &option_expires, &option_version_id, &option_url, &option_user,
		    &option_max_size},
	.examples =
		{
			{"Share an object for two days",
			 "objctl presign --expires 2d photos/cat.jpg"},
			{"Let somebody upload with curl -T",
			 "objctl presign --method PUT --expires 15m photos/dog.jpg"},
			{"Make a form for uploads into a folder",
			 "objctl presign --json -X POST --max-size 10M 'photos/inbox/${filename}'"},
		},
	.run = run,
};
