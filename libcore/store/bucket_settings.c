#include "store/bucket_settings.h"

#include "store/handle.h"
#include "store/record.h"
#include "store/shadow.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/config.h>
#include <stdio.h>
#include <string.h>

#define VALUE_SIZE 32
#define RETENTION_DAYS_MAX 36500

enum setting {
	ACCESS,
	PACK_BELOW,
	DIRECT_IO,
	QUOTA,
	VERSIONING,
	OBJECT_LOCK,
	RETENTION,
	KEEP_EVENTS,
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
	[VERSIONING] = {"versioning", "enabled|suspended|off", "off",
			"Keep replaced and deleted objects as older versions"},
	[OBJECT_LOCK] =
		{"object_lock", "true|false", "false",
		 "Allow retention and legal holds; enables versioning, and cannot be undone"},
	[RETENTION] = {"retention", "MODE:PERIOD", "none",
		       "The retention of new versions, such as governance:30d or compliance:7y"},
	[KEEP_EVENTS] = {"keep_events", "SIZE", "16M",
			 "The room for past events; one takes about 60 bytes and its key"},
};

static const struct bucket_settings defaults = {.access = ACCESS_PRIVATE, .keep_events = 16 * MIB};

const struct bucket_setting_doc *bucket_setting_doc_at(size_t position)
{
	return position < SETTING_COUNT ? &docs[position] : NULL;
}

static const char *const versioning_names[] = {"off", "enabled", "suspended"};

static bool parse_versioning(const char *value, enum versioning *versioning)
{
	bool on = false;

	for (size_t i = 0; i < COUNT_OF(versioning_names); i++)
		if (strcasecmp(value, versioning_names[i]) == 0) {
			*versioning = (enum versioning)i;
			return true;
		}
	if (!boolean_parse(value, &on))
		return false;
	*versioning = on ? VERSIONING_ENABLED : VERSIONING_OFF;
	return true;
}

static bool parse_retention(const char *value, struct default_retention *retention)
{
	char copy[VALUE_SIZE];
	char *period = copy;
	bool years = text_ends_with(value, "y");
	uint64_t count = 0;

	*retention = (struct default_retention){0};
	if (strcmp(value, docs[RETENTION].fallback) == 0)
		return true;
	if (!text_copy(copy, sizeof(copy), value) || (!years && !text_ends_with(value, "d")))
		return false;
	copy[strlen(copy) - 1] = '\0';
	if (!retention_mode_parse(strsep(&period, ":"), &retention->mode) || !period ||
	    !number_parse(period, &count) || count == 0 ||
	    count > RETENTION_DAYS_MAX / (years ? 365 : 1))
		return false;
	*(years ? &retention->years : &retention->days) = (uint32_t)count;
	return true;
}

static const char *format_retention(const struct default_retention *retention, char out[VALUE_SIZE])
{
	if (retention->mode == RETENTION_NONE)
		return docs[RETENTION].fallback;
	(void)snprintf(out, VALUE_SIZE, "%s:%" PRIu32 "%c", retention_mode_name(retention->mode),
		       retention->years + retention->days, retention->years ? 'y' : 'd');
	return out;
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
	if (setting == VERSIONING)
		return parse_versioning(value, &settings->versioning);
	if (setting == OBJECT_LOCK)
		return boolean_parse(value, &settings->object_lock);
	if (setting == RETENTION)
		return parse_retention(value, &settings->retention);
	return size_parse(value, setting == QUOTA ? &settings->quota : &settings->keep_events);
}

static const char *format(const struct bucket_settings *settings, enum setting setting,
			  char out[VALUE_SIZE])
{
	if (setting == ACCESS)
		return access_level_name(settings->access);
	if (setting == DIRECT_IO || setting == OBJECT_LOCK)
		return (setting == DIRECT_IO ? settings->direct_io : settings->object_lock)
			       ? "true"
			       : "false";
	if (setting == VERSIONING)
		return versioning_names[settings->versioning];
	if (setting == RETENTION)
		return format_retention(&settings->retention, out);
	uint64_t size = setting == QUOTA ? settings->quota : settings->pack_below;

	(void)snprintf(out, VALUE_SIZE, "%" PRIu64,
		       setting == KEEP_EVENTS ? settings->keep_events : size);
	return out;
}

static const char *expectation(enum setting setting)
{
	if (setting == PACK_BELOW)
		return "a size such as 64K, at most 1M";
	if (setting == RETENTION)
		return "like governance:30d or compliance:7y, for at most 100 years";
	return setting == QUOTA || setting == KEEP_EVENTS ? "a size such as 64K"
							  : docs[setting].values;
}

static int take_one(struct bucket_settings *settings, const struct pair *pair, struct error *err)
{
	SCOPED(buffer) known = {0};

	for (int i = 0; i < SETTING_COUNT; i++) {
		buffer_printf(&known, "%s%s", i ? ", " : "", docs[i].name);
		if (strcmp(docs[i].name, pair->name) != 0)
			continue;
		if (parse(settings, i, *pair->value ? pair->value : docs[i].fallback))
			return 0;
		return error_set(err, ERR_INVALID, "%s must be %s, not \"%.100s\"", docs[i].name,
				 expectation(i), pair->value);
	}
	return error_set(err, ERR_INVALID, "\"%.100s\" is no bucket setting; they are %s",
			 pair->name, buffer_text(&known));
}

static int take_all(struct bucket_settings *settings, const struct pairs *pairs, struct error *err)
{
	*settings = defaults;
	for (size_t i = 0; i < pairs->count; i++)
		if (take_one(settings, &pairs->items[i], err) < 0)
			return -1;
	if (settings->object_lock)
		settings->versioning = VERSIONING_ENABLED;
	return 0;
}

/* Holds `next`, which `changes` led to, to what cannot be taken back. */
static int check_transition(const struct bucket_settings *before, struct bucket_settings *next,
			    const struct pairs *changes, struct error *err)
{
	const char *versioning = pairs_get(changes, docs[VERSIONING].name);
	enum versioning asked = VERSIONING_OFF;

	if (before->object_lock && !next->object_lock)
		return error_set(err, ERR_LOCKED, "object_lock cannot be turned off again");
	if (next->object_lock && versioning &&
	    !(parse_versioning(versioning, &asked) && asked == VERSIONING_ENABLED))
		return error_set(err, ERR_LOCKED,
				 "versioning must stay enabled in a bucket that has object_lock");
	if (next->retention.mode != RETENTION_NONE && !next->object_lock)
		return error_set(err, ERR_INVALID, "a default retention needs object_lock");
	if (next->versioning == VERSIONING_OFF && before->versioning != VERSIONING_OFF)
		next->versioning = VERSIONING_SUSPENDED;
	return 0;
}

int bucket_settings_parse(struct bucket_settings *out, const struct pairs *changes,
			  struct error *err)
{
	return take_all(out, changes, err) < 0 ? -1
					       : check_transition(&defaults, out, changes, err);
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
	return error_hint(err, "correct that file, or have `objctl settle` write it anew");
}

static int parse_text(const struct buffer *text, struct pairs *pairs, struct error *err)
{
	struct memory_reader memory;

	return config_parse(memory_reader_init(&memory, text->data, text->length), pairs, err);
}

/* No edit takes back what no command can. */
static bool breaks_promise(const struct bucket_settings *set, const struct bucket_settings *edited)
{
	return (set->object_lock && !edited->object_lock) ||
	       (set->versioning != VERSIONING_OFF && edited->versioning == VERSIONING_OFF);
}

/*
 * Gives the lines that are in force. Returns 0 if they are the file's, or 1 if that is in doubt.
 * They are then those that were last set, but public only if the file says so too.
 */
static int read_file(struct bucket *bucket, struct pairs *pairs, bool mends, struct error *err)
{
	SCOPED(own_file) file = {0};
	SCOPED(pairs) last = {0};
	struct bucket_settings edited = defaults;
	struct bucket_settings set = defaults;

	if (own_file_read(&file, bucket, CONFIG_FILE) < 0)
		return bucket_errno(bucket, err, "read its settings");
	if (file.has_copy &&
	    (parse_text(&file.copy, &last, err) < 0 || take_all(&set, &last, err) < 0))
		return -1;
	bool has_lines = parse_text(&file.text, pairs, err) == 0;
	bool is_valid = has_lines && take_all(&edited, pairs, err) == 0;

	if (!is_valid && err->code == ERR_NO_MEMORY)
		return -1;
	if (!file.in_doubt && (is_valid ? !breaks_promise(&set, &edited) : !mends))
		return has_lines ? 0 : blame_file(bucket, err);
	if (!is_valid || edited.access != ACCESS_PUBLIC)
		pairs_remove(&last, docs[ACCESS].name);
	pairs_release(pairs);
	*pairs = last;
	last = (struct pairs){0};
	return 1;
}

static bool recall(struct bucket *bucket, const struct stat *file, struct bucket_settings *out)
{
	pthread_mutex_lock(&bucket->mutex);
	bool known = bucket->has_settings && stat_same_state(file, &bucket->settings_file) &&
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
	if (glance_stat(&bucket->settings_glance, bucket->private_dir, CONFIG_FILE, &file) < 0) {
		if (errno != ENOENT)
			return bucket_errno(bucket, err, "read its settings");
		file = (struct stat){0};
	}
	if (recall(bucket, &file, out))
		return 0;
	if (read_file(bucket, &pairs, false, err) < 0)
		return -1;
	if (take_all(out, &pairs, err) < 0)
		return blame_file(bucket, err);
	pthread_mutex_lock(&bucket->mutex);
	bucket->settings = *out;
	bucket->settings_file = file;
	bucket->has_settings = true;
	pthread_mutex_unlock(&bucket->mutex);
	return 0;
}

int bucket_settings_install(int dir, const struct bucket_settings *settings,
			    const struct owner *owner)
{
	SCOPED(buffer) text = {0};
	char value[VALUE_SIZE];
	char usual[VALUE_SIZE];

	for (int i = 0; i < SETTING_COUNT; i++)
		if (strcmp(format(settings, i, value), format(&defaults, i, usual)) != 0)
			buffer_printf(&text, "%s=%s\n", docs[i].name, format(settings, i, value));
	struct new_file file = {CONFIG_FILE, text.data, text.length, 0666, .keep_existing = false};

	errno = ENOMEM;
	return text.failed ? -1 : fs_install(dir, &file, owner);
}

static int write_file(struct bucket *bucket, const struct bucket_settings *settings,
		      struct error *err)
{
	if (!handle_is_current(bucket))
		return handle_gone(bucket, err);
	int result =
		shadow_forget(bucket, CONFIG_FILE) < 0
			? -1
			: bucket_settings_install(bucket->private_dir, settings, &bucket->owner);
	int saved = errno;

	shadow_keep(bucket, CONFIG_FILE);
	errno = saved;
	if (result == 0)
		return 0;
	bucket_errno(bucket, err, "save its settings");
	return fs_note_doubt(result, err);
}

int bucket_configure(struct bucket *bucket, const struct pairs *changes, struct error *err)
{
	SCOPED(lock) lock = {0};
	SCOPED(pairs) pairs = {0};
	struct bucket_settings before = defaults;
	struct bucket_settings next;
	struct error ignored;

	if (take_all(&next, changes, err) < 0 || lock_take(&lock, bucket, LOCK_WRITER, err) < 0 ||
	    bucket_admit_write(bucket, err) < 0 || read_file(bucket, &pairs, false, err) < 0)
		return -1;
	/* A bad line may be the very one that is being mended. */
	for (size_t i = 0; i < pairs.count; i++)
		(void)take_one(&before, &pairs.items[i], &ignored);
	if (pairs_merge(&pairs, changes, err) < 0)
		return -1;
	if (take_all(&next, &pairs, err) < 0)
		return blame_file(bucket, err);
	if (check_transition(&before, &next, changes, err) < 0)
		return error_hint(err, NULL);
	return write_file(bucket, &next, err);
}

int bucket_settings_in_doubt(struct bucket *bucket, struct error *err)
{
	SCOPED(pairs) pairs = {0};

	return read_file(bucket, &pairs, true, err);
}

int bucket_settings_settle(struct bucket *bucket, struct error *err)
{
	SCOPED(pairs) pairs = {0};
	struct bucket_settings settings;

	if (read_file(bucket, &pairs, true, err) < 0 || take_all(&settings, &pairs, err) < 0)
		return -1;
	return write_file(bucket, &settings, err);
}
