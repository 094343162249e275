/* Files that people write: their encodings, settings, users and batches. */
#include "access/user_file.h"
#include "fuzz/support/site.h"
#include "object/batch_line.h"

#include <iconv.h>
#include <jansson.h>
#include <objctl/batch.h>
#include <objctl/config.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MARK "\xef\xbb\xbf"

static int decode(struct input bytes, size_t step, struct buffer *out)
{
	OWNED(text_reader) text = NULL;
	struct trickle source;

	CHECK_OK(text_reader_new(&text, trickle_init(&source, bytes, step), ERR));
	if (reader_collect(text_reader_stream(text), out, MIB, ERR) < 0) {
		CHECK(ERR->code == ERR_INVALID && text_starts_with(ERR->message, "line "));
		return -1;
	}
	CHECK(utf8_valid(buffer_text(out), out->length));
	CHECK_NUMBER(strcspn(buffer_text(out), "\r"), out->length);
	return 0;
}

static void add_converted(struct buffer *out, const struct buffer *text, bool big_endian)
{
	static iconv_t converters[2];
	char *from = text->data, *to = buffer_reserve(out, 2 * text->length);
	size_t left = text->length, room = 2 * text->length;

	if (!converters[big_endian])
		converters[big_endian] = iconv_open(big_endian ? "UTF-16BE" : "UTF-16LE", "UTF-8");
	CHECK(iconv(converters[big_endian], &from, &left, &to, &room) == 0);
	buffer_resize(out, (size_t)(to - out->data));
}

/* The input is a step, and bytes. If they are text, it reads the same saved in any other way. */
static void encoding(struct input *input)
{
	uint64_t step = input_number(input);
	SCOPED(buffer) text = {0};
	SCOPED(buffer) saved = {0};
	SCOPED(buffer) converted = {0};
	SCOPED(buffer) again = {0};
	int result = decode(*input, 0, &text);

	CHECK_NUMBER(decode(*input, step, &again), result);
	if (result < 0)
		return;
	CHECK_TEXT(buffer_text(&again), buffer_text(&text));
	buffer_printf(&saved, MARK "%s", buffer_text(&text));
	substitute(&saved, "\n", step & 2 ? "\r" : "\r\n");
	add_converted(&converted, &saved, step & 1);
	buffer_release(&again);
	CHECK_OK(decode(input_of(&converted), step, &again));
	CHECK_TEXT(buffer_text(&again), buffer_text(&text));
}

static int parse_config(struct input text, struct pairs *out)
{
	struct trickle source;

	return config_parse(trickle_init(&source, text, 0), out, ERR);
}

/* What was read, written again in quotes, reads the same. */
static void config(struct input *input)
{
	SCOPED(pairs) read = {0};
	SCOPED(pairs) again = {0};
	SCOPED(buffer) text = {0};

	if (parse_config(*input, &read) < 0) {
		CHECK(ERR->code == ERR_USAGE && text_starts_with(ERR->message, "line "));
		return;
	}
	for (const struct pair *pair = read.items; pair && pair < read.items + read.count; pair++)
		if (!strchr(pair->value, '\''))
			buffer_printf(&text, "export %s='%s'\n", pair->name, pair->value);
	CHECK_OK(parse_config(input_of(&text), &again));
	for (size_t i = 0; i < again.count; i++)
		CHECK_TEXT(again.items[i].value, pairs_get(&read, again.items[i].name));
}

/* Settings that were accepted are accepted again from the environment, and mean the same. */
static void store_settings(struct input *input)
{
	char *environment[64] = {"OBJECTS_DATA_DIR=set"};
	SCOPED(settings) read = {0};
	SCOPED(settings) again = {0};

	unit_write_file("set/.objctl/config", input->next, input->left);
	if (settings_load(&read, NULL, environment, ERR) < 0)
		return;
	CHECK(read.values.count < COUNT_OF(environment));
	for (size_t i = 0; i < read.values.count; i++) {
		SCOPED(buffer) variable = {0};

		buffer_printf(&variable, "%s=%s", read.values.items[i].name,
			      read.values.items[i].value);
		environment[i] = input_copy(variable.data, variable.length);
	}
	unit_write_file("set/.objctl/config", "", 0);
	/* The environment has no single quotes. */
	if (settings_load(&again, NULL, environment, ERR) < 0) {
		CHECK_CONTAINS(ERR->message, "which objctl does not expand");
		return;
	}
	for (size_t i = 0; i < read.values.count; i++)
		CHECK_TEXT(pairs_get(&again.values, read.values.items[i].name),
			   read.values.items[i].value);
}

static int describe_bucket(struct bucket *bucket, struct pairs *out)
{
	struct bucket_settings settings;

	return bucket_settings(bucket, &settings, ERR) < 0
		       ? -1
		       : bucket_settings_text(&settings, out, ERR);
}

/* Likewise, as `objctl bucket` prints them. */
static void bucket_config(struct input *input)
{
	OWNED(bucket) bucket = NULL;
	SCOPED(pairs) read = {0};
	SCOPED(pairs) again = {0};

	site_open();
	CHECK_OK(bucket_open(&bucket, store, "other", BUCKET_WRITE, ERR));
	unit_write_file("config", input->next, input->left);
	CHECK(rename("config", FIXTURE_DATA "/other/.objctl/config") == 0);
	if (describe_bucket(bucket, &read) < 0 || bucket_configure(bucket, &read, ERR) < 0)
		return;
	CHECK_OK(describe_bucket(bucket, &again));
	for (size_t i = 0; i < read.count; i++)
		CHECK_TEXT(pairs_get(&again, read.items[i].name), read.items[i].value);
}

/* Whoever a file describes has an id of their name, and still is there after a change of keys. */
static void user_file(struct input *input)
{
	char name[USER_NAME_MAX + 1];
	struct user read, again;

	site_open();
	unit_write_file(FIXTURE_DATA "/.objctl/users/bo", input->next, input->left);
	if (user_find(store, "bo", &read, ERR) < 0) {
		CHECK(ERR->code == ERR_DAMAGED || ERR->code == ERR_NO_USER);
		return;
	}
	CHECK_TEXT(user_id_name(name, read.id), "bo");
	CHECK_OK(user_rotate(store, "bo", &again, ERR));
	CHECK_OK(user_find_by_access_key(store, input_copy(again.access_key, ACCESS_KEY_SIZE),
					 &again, ERR));
	CHECK_TEXT(again.id, read.id);
	CHECK_TEXT(again.email, read.email);
	CHECK_NUMBER(again.since, read.since);
}

/* The input is a name and an address. A user that was added reads back as given. */
static void user_request(struct input *input)
{
	struct user_request request = {.name = input_line(input)};
	struct user user;

	site_open();
	request.email = input_option(input);
	(void)unlink(FIXTURE_DATA "/.objctl/users/bo");
	if (user_add(store, &request, &user, ERR) < 0)
		return;
	CHECK_OK(user_find(store, request.name, &user, ERR));
	CHECK_TEXT(user.email, request.email ? request.email : "");
	SCOPED_FD users = fs_open_directory(AT_FDCWD, FIXTURE_DATA "/.objctl/users");

	CHECK(unlinkat(users, request.name, 0) == 0);
}

static void check_split(json_t *whole, const struct batch_lines *lines)
{
	json_auto_t *rest = json_loadb(lines->json.data, lines->json.length, JSON_ALLOW_NUL, NULL);
	json_t *data = json_object_get(whole, "data");

	if (json_is_string(data)) {
		struct input expected = {json_string_value(data), json_string_length(data)};
		bool diverted = json_string_length(json_object_get(rest, "data")) == 0;

		CHECK(!diverted || input_equals(input_of(&lines->body.tail), expected));
		json_object_set(whole, "data", json_object_get(rest, "data"));
	}
	CHECK(json_equal(rest, whole));
}

/* The splitter must take a line as jansson does, or leave a rest that jansson refuses too. */
static void batch_line(struct input *input)
{
	const size_t flags = JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES;
	const char *line = input_line(input);
	json_auto_t *whole = json_loads(line, flags, NULL);
	SCOPED(batch_lines) lines;
	struct trickle source;

	batch_lines_init(&lines, trickle_init(&source, input_of_text(line), 0), NULL);
	if (!utf8_valid(line, strlen(line)) || strchr(line, '\r'))
		return;
	int found = batch_lines_next(&lines, ERR);
	json_auto_t *rest = json_loads(buffer_text(&lines.json), flags, NULL);

	if (!whole)
		CHECK(found <= 0 || !rest);
	else if (!json_object_get(whole, "base64")) {
		CHECK_NUMBER(found, 1);
		check_split(whole, &lines);
	}
}

static void batch(struct input *input)
{
	OWNED(txn) txn = NULL;
	struct batch_counts counts;
	struct trickle source;

	site_open();
	CHECK_OK(txn_new(&txn, box, ERR));
	if (batch_read(txn, trickle_init(&source, *input, 0),
		       &(struct batch_options){.guess_types = true}, &counts, ERR) < 0)
		CHECK(text_starts_with(ERR->message, "line "));
	else
		CHECK_NUMBER(txn_count(txn), counts.puts + counts.deletes + counts.moves);
}

FUZZER(text, {"encoding", encoding}, {"config", config}, {"store-settings", store_settings},
       {"bucket-config", bucket_config}, {"user-file", user_file}, {"user-request", user_request},
       {"batch-line", batch_line}, {"batch", batch})
