#include "store/condition.h"
#include "store/slot.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>

static bool item_matches(const char *item, size_t length, const char *etag, bool weak)
{
	if (length == 1 && *item == '*')
		return true;
	if (length > 2 && text_starts_with(item, "W/")) {
		if (!weak)
			return false;
		item += 2;
		length -= 2;
	}
	if (length >= 2 && item[0] == '"' && item[length - 1] == '"') {
		item++;
		length -= 2;
	}
	return length == strlen(etag) && memcmp(item, etag, length) == 0;
}

bool etag_matches(const char *list, const char *etag, bool weak)
{
	for (list += strspn(list, ", \t"); *list; list += strspn(list, ", \t")) {
		size_t length = strcspn(list, ", \t");

		if (item_matches(list, length, etag, weak))
			return true;
		list += length;
	}
	return false;
}

bool condition_is_empty(const struct condition *condition)
{
	return !condition->if_match && !condition->if_none_match && !condition->if_modified_since &&
	       !condition->if_unmodified_since && !condition->if_modified_at && !condition->if_size;
}

static bool time_holds(const struct condition *condition, int64_t modified)
{
	if (condition->if_modified_since && !condition->if_none_match &&
	    modified <= *condition->if_modified_since)
		return false;
	if (condition->if_unmodified_since && !condition->if_match &&
	    modified > *condition->if_unmodified_since)
		return false;
	return !condition->if_modified_at || modified == *condition->if_modified_at;
}

int condition_check(const struct condition *condition, const struct bucket *bucket, const char *key,
		    const struct object_info *current, struct error *err)
{
	const char *name = bucket_name(bucket);
	char time[TIME_TEXT_SIZE];
	char shown[KEY_SIZE];

	key = key_show(shown, key);
	if (!current && condition->if_match)
		return error_set(err, ERR_NOTHING_TO_MATCH,
				 "%s/%s does not exist, so its ETag cannot match", name, key);
	if (!current)
		return 0;
	if (condition->if_match && !etag_matches(condition->if_match, current->content.etag, false))
		return error_set(err, ERR_ETAG_MISMATCH, "%s/%s has the ETag \"%s\", not %.200s",
				 name, key, current->content.etag, condition->if_match);
	if (condition->if_none_match &&
	    etag_matches(condition->if_none_match, current->content.etag, true))
		return error_set(err, ERR_OBJECT_EXISTS, "%s/%s already exists", name, key);
	if (condition->if_size && *condition->if_size != current->content.size)
		return error_set(err, ERR_ETAG_MISMATCH,
				 "%s/%s has %" PRIu64 " bytes, not %" PRIu64, name, key,
				 current->content.size, *condition->if_size);
	if (!time_holds(condition, time_seconds(current->modified)))
		return error_set(err, ERR_ETAG_MISMATCH,
				 "%s/%s was last changed at %s, which the condition does not allow",
				 name, key, time_format(time, TIME_RFC3339, current->modified));
	return 0;
}
