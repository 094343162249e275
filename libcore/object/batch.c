#include "object/batch_line.h"
#include "object/txn.h"

#include <inttypes.h>
#include <jansson.h>
#include <objctl/batch.h>
#include <objctl/json_text.h>
#include <objctl/ruleset.h>
#include <stdlib.h>
#include <string.h>

struct line {
	struct txn *txn;
	const struct batch_options *options;
	struct batch_counts *counts;
	const struct spool *body;
	json_t *json;
	const char *key;
	struct condition only_if;
};

static void line_release(struct line *line)
{
	json_decref(line->json);
}

/* Sets `*out` to NULL if the member is missing or null. */
static int optional_text(const struct line *line, const char *name, const char **out,
			 struct error *err)
{
	json_t *value = json_object_get(line->json, name);

	*out = json_string_value(value);
	if (value && !*out && !json_is_null(value))
		return error_set(err, ERR_INVALID, "\"%s\" must be a string", name);
	return 0;
}

static int required_text(const struct line *line, const char *name, const char **out,
			 struct error *err)
{
	if (optional_text(line, name, out, err) < 0)
		return -1;
	return *out ? 0 : error_set(err, ERR_INVALID, "\"%s\" is missing", name);
}

static int read_conditions(struct line *line, struct error *err)
{
	json_t *none_match = json_object_get(line->json, "if_none_match");

	if (json_is_boolean(none_match))
		line->only_if.if_none_match = json_is_true(none_match) ? "*" : NULL;
	else if (optional_text(line, "if_none_match", &line->only_if.if_none_match, err) < 0)
		return -1;
	if (line->only_if.if_none_match && !*line->only_if.if_none_match)
		return error_set(err, ERR_INVALID,
				 "\"if_none_match\" is empty; give \"*\" or an ETag");
	return optional_text(line, "if_match", &line->only_if.if_match, err);
}

static int read_user_metadata(json_t *members, struct pairs *user, struct error *err)
{
	SCOPED(buffer) lowered = {0};
	const char *name = NULL;
	json_t *value = NULL;

	if (members && !json_is_object(members) && !json_is_null(members))
		return error_set(err, ERR_INVALID, "\"metadata\" must be an object");
	json_object_foreach(members, name, value)
	{
		if (!json_is_string(value))
			return error_set(err, ERR_INVALID,
					 "the metadata \"%.300s\" must be a string", name);
		buffer_resize(&lowered, 0);
		buffer_add_text(&lowered, name);
		if (buffer_check(&lowered, err) < 0)
			return -1;
		text_lower(lowered.data);
		if (pairs_set(user, lowered.data, json_string_value(value), err) < 0)
			return -1;
	}
	return 0;
}

static int read_meta(const struct line *line, struct meta *meta, struct error *err)
{
	const char *type = NULL;
	const char *access = NULL;
	json_t *tags = json_object_get(line->json, "tags");

	if (optional_text(line, "content_type", &type, err) < 0 ||
	    optional_text(line, "access", &access, err) < 0 ||
	    (tags && !json_is_null(tags) && tags_from_object(tags, &meta->tags, err) < 0) ||
	    read_user_metadata(json_object_get(line->json, "metadata"), &meta->user, err) < 0)
		return -1;
	if (access && !access_level_parse(access, &meta->access))
		return error_set(err, ERR_INVALID, "\"access\" must be \"public\" or \"private\"");
	if (!type && line->options->guess_types)
		type = media_type_guess(line->key);
	return meta_set_content_type(meta, type, err);
}

/* Sets `*file` to NULL if the body is inline. */
static int find_body(const struct line *line, const char **file, struct error *err)
{
	const char *data = NULL;
	const char *base64 = NULL;

	if (optional_text(line, "file", file, err) < 0 ||
	    optional_text(line, "data", &data, err) < 0 ||
	    optional_text(line, "base64", &base64, err) < 0)
		return -1;
	if (!!*file + !!data + !!base64 != 1)
		return error_set(err, ERR_INVALID,
				 "a put needs one of \"data\", \"base64\" and \"file\"");
	if ((data && *data) || (base64 && *base64))
		return error_set(err, ERR_INVALID,
				 "the name of the body's member must have no escapes");
	if (*file && !line->options->open_file)
		return error_set(err, ERR_INVALID,
				 "\"file\" cannot be used here; give \"data\" or \"base64\"");
	return 0;
}

static int admit(const struct line *line, struct batch_member member, struct error *err)
{
	const struct batch_options *options = line->options;

	member.key = line->key;
	return options->admit ? options->admit(options->context, &member, err) : 0;
}

static int add_put(struct line *line, struct error *err)
{
	SCOPED(meta) meta = {0};
	struct put_request put = {.key = line->key, .meta = &meta, .only_if = line->only_if};
	struct spool_reader spooled;
	struct file_reader opened;
	const char *file = NULL;

	if (read_meta(line, &meta, err) < 0 || find_body(line, &file, err) < 0 ||
	    optional_text(line, "version_name", &put.version_name, err) < 0 ||
	    admit(line,
		  (struct batch_member){
			  .meta = &meta, .version.name = put.version_name, .only_if = &put.only_if},
		  err) < 0)
		return -1;
	SCOPED_FD fd = file ? line->options->open_file(line->options->context, file, err) : -1;

	if (file && fd < 0)
		return -1;
	put.body = file ? file_reader_init(&opened, fd, file)
			: spool_reader_init(&spooled, line->body);
	line->counts->puts++;
	return txn_put(line->txn, &put, NULL, err);
}

static int add_delete(struct line *line, struct error *err)
{
	struct delete_request request = {.key = line->key, .only_if = line->only_if};

	line->counts->deletes++;
	if (optional_text(line, "version_name", &request.version.name, err) < 0 ||
	    admit(line,
		  (struct batch_member){.version = request.version, .only_if = &request.only_if},
		  err) < 0)
		return -1;
	return txn_delete(line->txn, &request, err);
}

static int add_move(struct line *line, struct error *err)
{
	struct move_request move = {
		.key = line->key,
		.source_if.if_match = line->only_if.if_match,
		.only_if.if_none_match = line->only_if.if_none_match,
	};

	line->counts->moves++;
	if (required_text(line, "to", &move.to, err) < 0 ||
	    admit(line, (struct batch_member){.to = move.to, .only_if = &move.only_if}, err) < 0)
		return -1;
	return txn_move(line->txn, &move, err);
}

#define COMMON_MEMBERS "op", "key", "if_match", "if_none_match"

static const struct verb {
	const char *name;
	int (*add)(struct line *line, struct error *err);
	const char *members[13];
} verbs[] = {
	{"put",
	 add_put,
	 {COMMON_MEMBERS, "data", "base64", "file", "content_type", "access", "metadata", "tags",
	  "version_name"}},
	{"delete", add_delete, {COMMON_MEMBERS, "version_name"}},
	{"move", add_move, {COMMON_MEMBERS, "to"}},
};

/* A misspelt condition must not become no condition. */
static int check_members(const struct line *line, const struct verb *verb, struct error *err)
{
	const char *name = NULL;
	json_t *value = NULL;

	json_object_foreach(line->json, name, value)
	{
		const char *const *known = verb->members;

		while (*known && strcmp(*known, name) != 0)
			known++;
		if (!*known)
			return error_set(err, ERR_INVALID, "a %s has no member \"%.100s\"",
					 verb->name, name);
	}
	return 0;
}

static int add_line(struct line *line, const struct buffer *text, struct error *err)
{
	const char *op = NULL;
	json_error_t problem;

	if (json_text_check(text->data, text->length, err) < 0)
		return -1;
	line->json = json_loadb(text->data, text->length, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY,
				&problem);
	if (!line->json)
		return error_set(err, ERR_INVALID, "not valid JSON: %s", problem.text);
	if (!json_is_object(line->json))
		return error_set(err, ERR_INVALID, "each line must be one JSON object");
	if (required_text(line, "op", &op, err) < 0)
		return -1;
	for (size_t i = 0; i < COUNT_OF(verbs); i++) {
		if (strcmp(op, verbs[i].name) != 0)
			continue;
		if (check_members(line, &verbs[i], err) < 0 ||
		    required_text(line, "key", &line->key, err) < 0 ||
		    read_conditions(line, err) < 0)
			return -1;
		return verbs[i].add(line, err);
	}
	return error_set(err, ERR_INVALID,
			 "\"op\" must be \"put\", \"delete\" or \"move\", not \"%.100s\"", op);
}

int batch_read(struct txn *txn, struct reader *source, const struct batch_options *options,
	       struct batch_counts *counts, struct error *err)
{
	OWNED(text_reader) text = NULL;
	int more = 0;

	*counts = (struct batch_counts){0};
	if (text_reader_new(&text, source, err) < 0)
		return -1;
	SCOPED(batch_lines) lines;

	batch_lines_init(&lines, text_reader_stream(text), &txn->change.staging);
	while (more >= 0 && (more = batch_lines_next(&lines, err)) > 0) {
		SCOPED(line)
		line = {.txn = txn, .options = options, .counts = counts, .body = &lines.body};

		txn_set_line(txn, lines.number);
		if (lines.json.length > 0)
			more = add_line(&line, &lines.json, err);
	}
	txn_set_line(txn, 0);
	/* The decoder names the line of what it refuses. */
	if (more < 0 && !text_starts_with(err->message, "line "))
		error_prefix(err, "line %" PRIu64, lines.number);
	return more;
}
