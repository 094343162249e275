#include "shared/location.h"
#include "shared/options.h"

#include <objctl/acl.h>
#include <string.h>

#define OBJECT_HINT "an object is BUCKET/KEY, and comes before any FILE; a whole bucket takes -r"

int location_parse(struct location *out, const char *text, struct error *err)
{
	const char *start =
		text + (text_starts_with(text, LOCATION_SCHEME) ? strlen(LOCATION_SCHEME) : 0);
	size_t length = strcspn(start, "/");
	const char *key = start + length + (start[length] == '/');
	SCOPED(buffer) name = {0};

	if (length == 0 || *start == '.') {
		error_set(err, ERR_INVALID_BUCKET, "'%s' does not start with a bucket name", text);
		return error_hint(err, OBJECT_HINT);
	}
	buffer_add(&name, start, length);
	if (buffer_check(&name, err) < 0 || bucket_name_check(name.data, err) < 0 ||
	    (*key && key_check(key, err) < 0))
		return -1;
	text_copy(out->bucket, sizeof(out->bucket), name.data);
	text_copy(out->key, sizeof(out->key), key);
	out->bare = !start[length];
	return 0;
}

int location_parse_object(struct location *out, const char *text, struct error *err)
{
	if (location_parse(out, text, err) < 0)
		return -1;
	if (*out->key)
		return 0;
	error_set(err, ERR_USAGE, "'%s' has no key", text);
	return error_hint(err, OBJECT_HINT);
}

int location_parse_bucket(struct location *out, const char *text, struct error *err)
{
	if (location_parse(out, text, err) < 0)
		return -1;
	if (*out->key)
		return error_set(err, ERR_USAGE, "'%s' is not a bucket name: it has a key", text);
	return 0;
}

int location_parse_folder(struct location *out, const char *text, struct error *err)
{
	struct location typed = {0};

	if (location_parse(&typed, text, err) < 0)
		return -1;
	return location_join(out, &typed, !*typed.key || text_ends_with(typed.key, "/") ? "" : "/",
			     err);
}

int location_join(struct location *out, const struct location *folder, const char *rest,
		  struct error *err)
{
	size_t length = strlen(folder->key);

	*out = *folder;
	if (!text_copy(out->key + length, sizeof(out->key) - length, rest))
		return error_set(err, ERR_KEY_TOO_LONG, "%s/%s%s: the key would exceed %d bytes",
				 folder->bucket, folder->key, rest, KEY_MAX);
	return 0;
}

const char *location_base_name(const struct location *location)
{
	const char *slash = strrchr(location->key, '/');

	return slash ? slash + 1 : location->key;
}

int location_check_deliberate(const struct location *folder, struct error *err)
{
	if (*folder->key || folder->bare)
		return 0;
	error_set(err, ERR_USAGE, "'%s/' has an empty prefix, as an unset variable would leave it",
		  folder->bucket);
	return error_hint(err, "to delete throughout the bucket, name it without the slash");
}

int location_check_found(const struct location *folder, uint64_t count, struct error *err)
{
	if (count || !*folder->key)
		return 0;
	error_set(err, ERR_NO_OBJECT, "no objects under %s/%s", folder->bucket, folder->key);
	return error_hint(err, "-r takes a whole folder; name a single object without it");
}

int location_open(struct bucket **out, struct cli *cli, const struct location *location,
		  enum bucket_use use, struct error *err)
{
	if (use == BUCKET_WRITE && option_given(&cli->args, &option_parents))
		use = BUCKET_CREATE;
	if (bucket_open(out, cli->store, location->bucket, use, err) < 0)
		return -1;
	if (use != BUCKET_READ && option_given(&cli->args, &option_public))
		return acl_admit_level(*out, ACCESS_PUBLIC, err);
	return 0;
}
