#include "commands.h"
#include "shared/describe.h"
#include "shared/options.h"

#include <objctl/user.h>
#include <string.h>

static const struct option_spec option_email = {
	.name = "email",
	.value = "ADDRESS",
	.help = "another name for the user in grants; no mail is sent",
};

static const struct option_spec option_inherit = {
	.name = "inherit",
	.help = "take over all that the removed user of this name owned and was granted",
};

static json_t *describe(const struct user *user)
{
	return json_pack("{ss so so ss}", "name", user->name, "email",
			 json_text(*user->email ? user->email : NULL), "created",
			 json_time(user->created), "access_key", user->access_key);
}

static void print_keys(struct cli *cli, const struct user *user)
{
	json_t *record = describe(user);
	char token[USER_TOKEN_SIZE];

	if (json_object_update_new(record, json_pack("{ss ss}", "secret_key", user->secret_key,
						     "token", user_token(token, user))) < 0) {
		json_decref(record);
		record = NULL;
	}
	print_record(&cli->out, record);
}

static int add(struct cli *cli, struct error *err)
{
	struct user_request request = {
		.name = cli->args.operands[0],
		.email = option_value(&cli->args, &option_email),
		.inherit = option_given(&cli->args, &option_inherit),
	};
	struct user user;

	if (user_add(cli->store, &request, &user, err) < 0)
		return blame_command_line(err);
	print_keys(cli, &user);
	if (user.generation > 1 && !request.inherit)
		output_note(&cli->out,
			    "an earlier user was called %s; this one has none of its access",
			    user.name);
	return 0;
}

static int print_user(void *context, const struct user *user, struct error *err)
{
	struct cli *cli = context;

	output_answer(&cli->out, describe(user), "%s", user->name);
	return output_check(&cli->out, err);
}

static int list(struct cli *cli, struct error *err)
{
	const char *name = cli->args.operands[0];
	struct user user;

	if (!name)
		return user_list(cli->store, print_user, cli, err);
	return user_find(cli->store, name, &user, err) < 0 ? -1 : print_user(cli, &user, err);
}

static int rotate(struct cli *cli, struct error *err)
{
	const char *name = cli->args.operands[0];
	struct user user;

	if (user_rotate(cli->store, name, &user, err) < 0)
		return strcmp(name, ACCESS_KEY_ROOT) == 0
			       ? error_hint(err, "'objctl token --rotate' replaces the root token")
			       : -1;
	print_keys(cli, &user);
	return 0;
}

static int destroy(struct cli *cli, struct error *err)
{
	if (user_remove(cli->store, cli->args.operands[0], err) < 0)
		return -1;
	output_report(&cli->out, json_pack("{ss}", "name", cli->args.operands[0]), NULL);
	return 0;
}

static const struct command command_add = {
	.name = "user add",
	.summary = "make a user, and print its keys",
	.description =
		"Prints access_key and secret_key for S3 clients, and token for the native API. NAME "
		"is up to 64 letters, digits and . _ - @, and is the user's id in S3.\n"
		"A new user with the name of a removed one gets none of its buckets, objects or "
		"grants, unless --inherit says so.",
	.operands = {{.name = "NAME"}},
	.options = {&option_email, &option_inherit},
	.examples = {{"Make one for an application", "objctl user add backups --json"}},
	.run = add,
};

static const struct command command_list_users = {
	.name = "user list",
	.alias = "ls",
	.summary = "list the users",
	.description = "With --json each line has name, email, created and access_key, but no "
		       "secret. With NAME it lists that user alone, or ends with status 3.",
	.operands = {{.name = "NAME", .kind = WORD_USER, .optional = true}},
	.examples = {{"See whose an access key is", "objctl user list --json"}},
	.run = list,
};

static const struct command command_rotate = {
	.name = "user rotate",
	.summary = "replace a user's keys, and print the new ones",
	.description = "The old keys, and every URL and form that was signed with them, stop "
		       "working at once. The user keeps what it owns and was granted.",
	.operands = {{.name = "NAME", .kind = WORD_USER}},
	.examples = {{"Replace keys that have leaked", "objctl user rotate backups"}},
	.run = rotate,
};

static const struct command command_remove = {
	.name = "user remove",
	.alias = "rm",
	.summary = "remove a user, and keep its data",
	.description = "The user's keys stop working at once. Its buckets and objects stay, and "
		       "are root's; 'objctl access set BUCKET owner=NAME' gives a bucket away.",
	.operands = {{.name = "NAME", .kind = WORD_USER}},
	.examples = {{"Remove one", "objctl user remove backups"}},
	.run = destroy,
};

static const struct command *const subcommands[] = {&command_add, &command_list_users,
						    &command_rotate, &command_remove, NULL};

const struct command command_user = {
	.name = "user",
	.summary = "add, list, rotate and remove users",
	.description = "A user has keys of its own, creates and owns buckets, and can be granted "
		       "access to those of others. A running server follows every change at once.",
	.examples = {{"Make a user and a bucket for it",
		      "objctl user add alice && objctl bucket create --owner alice photos"}},
	.subcommands = subcommands,
};
