#include "store/bucket_settings.h"

#include "store/handle.h"
#include "store/record.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/config.h>
#include <stdio.h>
#include <string.h>

#define CONFIG_FILE "config"
#define CONFIG_MAX (64 * KIB)
#define VALUE_SIZE 24

enum setting {
	ACCESS,
	PACK_BELOW,
	DIRECT_IO,
	QUOTA,
	SETTING_COUNT
};

static const struct bucket_setting_doc docs[SETTING_COUNT] = {
	[ACCESS] = {"access", "private|public", "private",
		    "Who may read the objects that have no level of their own"},
	[PACK_BELOW] = {"pack_below", "SIZE", "0",
			"New objects smaller than this (at most 1M) are packed into tablets"},
	[DIRECT_IO] = {"direct_io", "true|false", "false",
		       "Move large bodies and tablets past the page cache"},
	[QUOTA] = {"quota", "SIZE", "0",
		   "Refuse writes that take the objects past this size; 0 is none"},
};

static const struct bucket_settings defaults = {.access = ACCESS_PRIVATE};

const struct bucket_setting_doc *bucket_setting_doc_at(size_t position)
{
	return position < SETTING_COUNT ? &docs[position] : NULL;
}

static bool parse(struct bucket_settings *settings, enum setting setting, const char *value)
{
	if (setting == ACCESS)
		return access_level_parse(value, &settings->access);
	if (setting == PACK_BELOW)
		return size_parse(value, &settings->pack_below) &&
		       settings->pack_below <= RECORD_BODY_MAX;
	if (setting == DIRECT_IO)
		return boolean_parse(value, &settings->direct_io);
	return size_parse(value, &settings->quota);
}

static const char *format(const struct bucket_settings *settings, enum setting setting,
			  char out[VALUE_SIZE])
{
	if (setting == ACCESS)
		return access_level_name(settings->access);
	if (setting == DIRECT_IO)
		return settings->direct_io ? "true" : "false";
	(void)snprintf(out, VALUE_SIZE, "%" PRIu64,
		       setting == QUOTA ? settings->quota : settings->pack_below);
	return out;
}

static int take_one(struct bucket_settings *settings, const struct pair *pair, struct error *err)
{
	for (int i = 0; i < SETTING_COUNT; i++) {
		const struct bucket_setting_doc *doc = &docs[i];

		if (strcmp(doc->name, pair->name) != 0)
			continue;
		if (parse(settings, i, *pair->value ? pair->value : doc->fallback))
			return 0;
		return error_set(err, ERR_INVALID, "%s must be %s%s, not \"%.100s\"", doc->name,
				 strcmp(doc->values, "SIZE") == 0 ? "a size such as 64K"
								  : doc->values,
				 i == PACK_BELOW ? ", at most 1M" : "", pair->value);
	}
	return error_set(err, ERR_INVALID,
			 "\"%.100s\" is no bucket setting; they are %s, %s, %s and %s", pair->name,
			 docs[ACCESS].name, docs[PACK_BELOW].name, docs[DIRECT_IO].name,
			 docs[QUOTA].name);
}

static int take_all(struct bucket_settings *settings, const struct pairs *pairs, struct error *err)
{
	*settings = defaults;
	for (size_t i = 0; i < pairs->count; i++)
		if (take_one(settings, &pairs->items[i], err) < 0)
			return -1;
	return 0;
}

int bucket_settings_check(const struct pairs *changes, struct error *err)
{
	struct bucket_settings settings;

	return take_all(&settings, changes, err);
}

int bucket_settings_text(const struct bucket_settings *settings, struct pairs *out,
			 struct error *err)
{
	char value[VALUE_SIZE];

	for (int i = 0; i < SETTING_COUNT; i++)
		if (pairs_set(out, docs[i].name, format(settings, i, value), err) < 0)
			return -1;
	return 0;
}

/* A bad file is the operator's to mend, not the fault of the request that met it. */
static int blame_file(struct bucket *bucket, struct error *err)
{
	if (err->code == ERR_INVALID || err->code == ERR_USAGE)
		err->code = ERR_DAMAGED;
	error_prefix(err, "%s/" PRIVATE_DIR "/" CONFIG_FILE, bucket->name);
	return error_hint(err, "correct or remove that file");
}

static int read_file(struct bucket *bucket, struct pairs *pairs, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct memory_reader memory;

	if (fs_read_file(bucket->private_dir, CONFIG_FILE, &text, CONFIG_MAX) < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "read its settings");
	if (config_parse(memory_reader_init(&memory, text.data, text.length), pairs, err) < 0)
		return blame_file(bucket, err);
	return 0;
}

static bool recall(struct bucket *bucket, const struct stat *file, struct bucket_settings *out)
{
	pthread_mutex_lock(&bucket->mutex);
	bool known = stat_same_state(file, &bucket->settings_file) &&
		     stat_changed(file) == stat_changed(&bucket->settings_file);

	*out = bucket->settings;
	pthread_mutex_unlock(&bucket->mutex);
	return known;
}

int bucket_settings(struct bucket *bucket, struct bucket_settings *out, struct error *err)
{
	SCOPED(pairs) pairs = {0};
	struct stat file;

	*out = defaults;
	if (bucket->private_dir < 0)
		return 0;
	if (sys_stat(bucket->private_dir, CONFIG_FILE, &file) < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "read its settings");
	if (recall(bucket, &file, out))
		return 0;
	if (read_file(bucket, &pairs, err) < 0)
		return -1;
	if (take_all(out, &pairs, err) < 0)
		return blame_file(bucket, err);
	pthread_mutex_lock(&bucket->mutex);
	bucket->settings = *out;
	bucket->settings_file = file;
	pthread_mutex_unlock(&bucket->mutex);
	return 0;
}

static int write_file(struct bucket *bucket, const struct bucket_settings *settings,
		      struct error *err)
{
	SCOPED(buffer) text = {0};
	char value[VALUE_SIZE];

	for (int i = 0; i < SETTING_COUNT; i++)
		if (strcmp(format(settings, i, value), docs[i].fallback) != 0)
			buffer_printf(&text, "%s=%s\n", docs[i].name, format(settings, i, value));
	struct new_file file = {CONFIG_FILE, text.data, text.length, 0666, .keep_existing = false};

	if (buffer_check(&text, err) < 0)
		return -1;
	if (fs_install(bucket->private_dir, &file, &bucket->owner) < 0)
		return bucket_errno(bucket, err, "save its settings");
	return 0;
}

int bucket_configure(struct bucket *bucket, const struct pairs *changes, struct error *err)
{
	SCOPED(lock) lock = {0};
	SCOPED(pairs) pairs = {0};
	struct bucket_settings settings;

	if (bucket_settings_check(changes, err) < 0 ||
	    lock_take(&lock, bucket, LOCK_WRITER, err) < 0 || read_file(bucket, &pairs, err) < 0 ||
	    pairs_merge(&pairs, changes, err) < 0)
		return -1;
	if (take_all(&settings, &pairs, err) < 0)
		return blame_file(bucket, err);
	return write_file(bucket, &settings, err);
}
