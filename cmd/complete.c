/*
 * The other half of the scripts in completions/, which pass the words of the
 * line, unquoted, up to the one being typed. The first line of the answer is
 * "files", "directories" or "programs", for the shell to find, or else "words".
 * Each line after it is then a whole word, perhaps with a tab and a description.
 */
#include "commands.h"
#include "shared/location.h"

#include <objctl/controls.h>
#include <objctl/multipart.h>
#include <objctl/version.h>
#include <string.h>

#define CANDIDATES_MAX 1000

struct completion {
	struct cli *cli;
	struct arguments line; /* the words before the one being typed */
	const char *typed;
	struct buffer lead; /* the start of `typed` that every candidate shares */
};

static void completion_release(struct completion *completion)
{
	arguments_release(&completion->line);
	buffer_release(&completion->lead);
}

/* The shells would put such a word on the terminal as it is. */
static bool has_control(const char *text)
{
	for (const unsigned char *at = (const unsigned char *)text; *at; at++)
		if (*at < 0x20 || *at == 0x7f || (*at == 0xc2 && at[1] < 0xa0))
			return true;
	return false;
}

static void offer(struct completion *completion, const char *word, const char *suffix,
		  const char *description)
{
	SCOPED(buffer) line = {0};

	buffer_printf(&line, "%s%s%s", buffer_text(&completion->lead), word, suffix);
	if (!text_starts_with(buffer_text(&line), completion->typed) ||
	    has_control(buffer_text(&line)))
		return;
	if (description)
		buffer_printf(&line, "\t%s", description);
	buffer_add_char(&line, '\n');
	output_raw(&completion->cli->out, line.data, line.length);
}

/* Makes the next `length` bytes of what was typed part of the lead. Returns the rest. */
static const char *advance(struct completion *completion, size_t length)
{
	buffer_add(&completion->lead, completion->typed + completion->lead.length, length);
	return completion->typed + completion->lead.length;
}

static void offer_commands(struct completion *completion, const struct command *group)
{
	for (const struct command *const *each = group ? group->subcommands : NULL; each && *each;
	     each++)
		if ((*each)->summary)
			offer(completion, command_word(*each), "", (*each)->summary);
}

static void offer_help_topics(struct completion *completion)
{
	const struct command *group = &command_objctl;

	for (size_t i = 0; group && i < completion->line.operand_count; i++)
		group = command_find(group, completion->line.operands[i]);
	offer_commands(completion, group);
}

static void offer_options(struct completion *completion)
{
	const struct option_spec *option;

	buffer_add_text(&completion->lead, "--");
	for (size_t i = 0; (option = command_option_at(completion->line.command, i)); i++)
		offer(completion, option->name, "", option->help);
}

static void offer_choices(struct completion *completion, const char *choices)
{
	while (*choices) {
		size_t length = strcspn(choices, "|");
		char choice[64];

		text_copy(choice, smaller(sizeof(choice), length + 1), choices);
		offer(completion, choice, "", NULL);
		choices += length + (choices[length] == '|');
	}
}

static void offer_settings(struct completion *completion, const char *suffix)
{
	const struct bucket_setting_doc *setting;

	for (size_t i = 0; (setting = bucket_setting_doc_at(i)); i++) {
		size_t length = strlen(setting->name);

		if (!text_starts_with(completion->typed, setting->name) ||
		    completion->typed[length] != '=') {
			offer(completion, setting->name, suffix, setting->summary);
		} else if (*suffix && strchr(setting->values, '|')) {
			advance(completion, length + 1);
			offer_choices(completion, setting->values);
		}
	}
}

static int offer_bucket(void *completion, const char *name, int64_t created, struct error *err)
{
	(void)created, (void)err;
	offer(completion, name, "", NULL);
	return 0;
}

static int offer_bucket_as_folder(void *completion, const char *name, int64_t created,
				  struct error *err)
{
	(void)created, (void)err;
	offer(completion, name, "/", NULL);
	return 0;
}

static int offer_key(void *completion, const struct list_entry *entry, struct error *err)
{
	(void)err;
	offer(completion, entry->key, "", NULL);
	return 0;
}

static int offer_objects(struct completion *completion, struct error *err)
{
	const char *rest = advance(completion, text_starts_with(completion->typed, LOCATION_SCHEME)
						       ? strlen(LOCATION_SCHEME)
						       : 0);
	OWNED(bucket) bucket = NULL;
	struct location place;
	struct list_query query = {.prefix = place.key, .delimiter = "/", .limit = CANDIDATES_MAX};
	bool truncated = false;

	if (!strchr(rest, '/'))
		return bucket_list(completion->cli->store, offer_bucket_as_folder, completion, err);
	if (location_parse(&place, rest, err) < 0 ||
	    location_open(&bucket, completion->cli, &place, BUCKET_READ, err) < 0)
		return -1;
	advance(completion, strlen(place.bucket) + 1);
	if (object_list(bucket, &query, offer_key, completion, &truncated, err) < 0)
		return -1;
	/* Or the shell would fill in a start that only the first keys share. */
	if (truncated)
		offer(completion, place.key, "", NULL);
	return 0;
}

static int offer_upload(void *context, const struct upload_info *upload, bool is_prefix,
			struct error *err)
{
	struct completion *completion = context;
	struct location object;

	(void)is_prefix;
	if (location_parse_object(&object, completion->line.operands[0], err) < 0)
		return -1;
	if (strcmp(upload->key, object.key) == 0)
		offer(completion, upload->id, "", NULL);
	return 0;
}

static int offer_uploads(struct completion *completion, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct location object;
	struct upload_query query = {.prefix = object.key, .limit = CANDIDATES_MAX};

	if (location_parse_object(&object, completion->line.operands[0], err) < 0 ||
	    location_open(&bucket, completion->cli, &object, BUCKET_READ, err) < 0)
		return -1;
	return multipart_list(bucket, &query, offer_upload, completion, NULL, err);
}

struct version_offer {
	struct completion *completion;
	struct location object;
	bool named;
};

static int offer_version(void *context, const struct version_entry *version, struct error *err)
{
	const struct version_offer *wanted = context;
	char id[VERSION_ID_SIZE];

	(void)err;
	if (strcmp(version->entry.key, wanted->object.key) == 0 && wanted->named == !!version->name)
		offer(wanted->completion,
		      version->name ? version->name
				    : version_id_format(id, &version->entry.version),
		      "", NULL);
	return 0;
}

static int offer_versions(struct completion *completion, bool named, struct error *err)
{
	OWNED(bucket) bucket = NULL;
	struct version_offer wanted = {.completion = completion, .named = named};
	struct version_query query = {
		.keys = {.prefix = wanted.object.key, .limit = CANDIDATES_MAX},
		.named = named,
	};

	if (completion->line.operand_count == 0)
		return 0;
	if (location_parse_object(&wanted.object, completion->line.operands[0], err) < 0 ||
	    location_open(&bucket, completion->cli, &wanted.object, BUCKET_READ, err) < 0)
		return -1;
	return object_list_versions(bucket, &query, offer_version, &wanted, NULL, err);
}

static int offer_user(void *completion, const struct user *user, struct error *err)
{
	(void)err;
	offer(completion, user->name, "", NULL);
	return 0;
}

static int offer_controls(struct completion *completion, struct error *err)
{
	const char *sign = strchr(completion->typed, '=');

	if (!sign) {
		offer(completion, "owner", "=", NULL);
		offer(completion, "ownership", "=", NULL);
		for (enum block each = 0; each < BLOCK_COUNT; each++)
			offer(completion, block_name(each), "=", NULL);
		return 0;
	}
	advance(completion, (size_t)(sign - completion->typed) + 1);
	if (text_starts_with(completion->typed, "owner="))
		return user_list(completion->cli->store, offer_user, completion, err);
	offer_choices(completion,
		      text_starts_with(completion->typed, "ownership=")
			      ? "none|ObjectWriter|BucketOwnerPreferred|BucketOwnerEnforced"
			      : "true|false");
	return 0;
}

static int offer_stored(struct completion *completion, enum word_kind kind, struct error *err)
{
	struct cli *cli = completion->cli;

	if (cli_load_settings(cli, &completion->line, err) < 0 || cli_open_store(cli, err) < 0)
		return -1;
	if (kind == WORD_USER)
		return user_list(cli->store, offer_user, completion, err);
	if (kind == WORD_CONTROL)
		return offer_controls(completion, err);
	if (kind == WORD_BUCKET)
		return bucket_list(cli->store, offer_bucket, completion, err);
	if (kind == WORD_VERSION_ID || kind == WORD_VERSION_NAME)
		return offer_versions(completion, kind == WORD_VERSION_NAME, err);
	return kind == WORD_UPLOAD ? offer_uploads(completion, err)
				   : offer_objects(completion, err);
}

static int offer_kind(struct completion *completion, enum word_kind kind, struct error *err)
{
	output_line(&completion->cli->out, "%s",
		    kind == WORD_FILE	     ? "files"
		    : kind == WORD_DIRECTORY ? "directories"
		    : kind == WORD_PROGRAM   ? "programs"
					     : "words");
	if (kind == WORD_COMMAND)
		offer_help_topics(completion);
	if (kind == WORD_SETTING || kind == WORD_ASSIGNMENT)
		offer_settings(completion, kind == WORD_ASSIGNMENT ? "=" : "");
	if (kind == WORD_USER || kind == WORD_CONTROL || kind == WORD_BUCKET ||
	    kind == WORD_OBJECT || kind == WORD_UPLOAD || kind == WORD_VERSION_ID ||
	    kind == WORD_VERSION_NAME)
		return offer_stored(completion, kind, err);
	return 0;
}

/* The option in a word of the form "--name=", which becomes the lead. */
static const struct option_spec *take_assigned_option(struct completion *completion)
{
	const char *typed = completion->typed;
	const struct option_spec *option;

	if (completion->line.options_ended || !text_starts_with(typed, "--"))
		return NULL;
	for (size_t i = 0; (option = command_option_at(completion->line.command, i)); i++)
		if (text_starts_with(typed + 2, option->name) &&
		    typed[2 + strlen(option->name)] == '=') {
			advance(completion, strlen(option->name) + 3);
			break;
		}
	return option;
}

static enum word_kind operand_kind(const struct arguments *line)
{
	const struct operand_spec *operand = command_operand_at(line->command, line->operand_count);

	if (line->operand_count > 0 && arguments_runner(line))
		return !line->options_ended	  ? WORD_TEXT
		       : line->operand_count == 1 ? WORD_PROGRAM
						  : WORD_FILE;
	return operand ? operand->kind : WORD_TEXT;
}

static int answer(struct completion *completion, struct error *err)
{
	const struct arguments *line = &completion->line;
	const struct option_spec *option =
		line->waiting ? line->waiting : take_assigned_option(completion);
	bool wants_option = !option && !line->options_ended && *completion->typed == '-';
	enum word_kind kind = wants_option ? WORD_TEXT : operand_kind(line);

	if (offer_kind(completion, option ? option->kind : kind, err) < 0)
		return -1;
	if (wants_option)
		offer_options(completion);
	else if (!option)
		offer_commands(completion, line->command);
	else if (option->choices)
		offer_choices(completion, option->choices);
	return 0;
}

static int run(struct cli *cli, struct error *err)
{
	size_t before = cli->args.operand_count - 1;
	SCOPED(completion) completion = {.cli = cli, .typed = cli->args.operands[before]};

	if (arguments_parse(&completion.line, cli->args.operands, before, err) < 0)
		return -1;
	return answer(&completion, err);
}

const struct command command_complete = {
	.name = "__complete",
	.operands = {{.name = "WORD", .repeats = true}},
	.needs = NEEDS_NOTHING,
	.run = run,
};
