#include "commands.h"
#include "shared/location.h"

#include <objctl/access.h>
#include <string.h>

static const struct option_spec option_rotate = {
	.name = "rotate",
	.help = "first replace the root token, and with it every token that is derived from it",
};

static int rotate(struct cli *cli, struct error *err)
{
	if (cli->args.operands[0] && strcmp(cli->args.operands[0], ACCESS_KEY_ROOT) != 0) {
		error_set(err, ERR_USAGE, "one bucket's token cannot be replaced alone");
		return error_hint(
			err, "'objctl token --rotate' replaces the root token and all the others");
	}
	return store_rotate_root_token(cli->store, err);
}

static int choose_access_key(const char *operand, struct location *holder, struct error *err)
{
	if (!operand || strcmp(operand, ACCESS_KEY_ROOT) == 0) {
		text_copy(holder->bucket, sizeof(holder->bucket), ACCESS_KEY_ROOT);
		return 0;
	}
	if (location_parse_bucket(holder, operand, err) < 0)
		return -1;
	if (strcmp(holder->bucket, BUCKET_DEFAULT) != 0)
		return 0;
	error_set(err, ERR_USAGE, "the bucket '" BUCKET_DEFAULT "' has no token of its own");
	return error_hint(err, "'objctl token' prints the root token, which opens it");
}

static int run(struct cli *cli, struct error *err)
{
	struct location holder;
	char root[ROOT_TOKEN_SIZE];
	char secret[TOKEN_SIZE];
	const char *token;

	if (choose_access_key(cli->args.operands[0], &holder, err) < 0 ||
	    (option_given(&cli->args, &option_rotate) && rotate(cli, err) < 0) ||
	    store_root_token(cli->store, root, err) < 0 ||
	    token_derive(cli->store, holder.bucket, secret, err) < 0)
		return -1;
	token = strcmp(holder.bucket, ACCESS_KEY_ROOT) == 0 ? root : secret;
	output_answer(&cli->out,
		      json_pack("{so ss ss}", "token", json_text(token), "access_key",
				holder.bucket, "secret_key", secret),
		      "%s", token);
	return 0;
}

const struct command command_token = {
	.name = "token",
	.summary = "print credentials for the HTTP APIs",
	.description =
		"Prints the bearer token that opens BUCKET alone, or without it the root token, which "
		"opens everything. --json prints it as token, with access_key and secret_key for S3 "
		"clients.\n"
		"The root token is OBJECTS_ROOT_TOKEN, or else is generated once and kept in the store. "
		"All the others are derived from it, so BUCKET need not exist yet.\n"
		"--rotate ends the kept root token, all bucket and upload tokens, and every URL that was "
		"signed with them, at once in a running server. Users' keys are not affected.",
	.operands = {{.name = "BUCKET", .kind = WORD_BUCKET, .optional = true}},
	.options = {&option_rotate},
	.examples =
		{
			{"Call the native API",
			 "curl -H \"Authorization: Bearer $(objctl token photos)\" 127.0.0.1:9000/v1/photos"},
			{"Get the keys for an S3 client", "objctl token --json"},
		},
	.run = run,
};
