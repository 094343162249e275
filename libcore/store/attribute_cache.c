#include "store/attribute_cache.h"

#include "base/fs.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* 3 MiB in all. */
#define SET_COUNT 4093
#define WAYS 4

struct set {
	atomic_bool busy; /* whoever finds it so does without */
	uint8_t last;	  /* the way that was filled last */
	uint8_t lengths[WAYS];
	struct {
		uint64_t device;
		uint64_t inode;
		int64_t changed;
	} files[WAYS];
	char bytes[WAYS][ATTRIBUTE_CACHE_BYTES];
};

struct attribute_cache {
	struct set sets[SET_COUNT];
};

struct attribute_cache *attribute_cache_new(void)
{
	return calloc(1, sizeof(struct attribute_cache));
}

static struct set *seize(struct attribute_cache *cache, const struct stat *status)
{
	struct set *set = &cache->sets[status->st_ino % SET_COUNT];

	return atomic_exchange(&set->busy, true) ? NULL : set;
}

/* WAYS if it has none. */
static size_t way_of(const struct set *set, const struct stat *status)
{
	size_t way = 0;

	while (way < WAYS && (set->files[way].inode != status->st_ino ||
			      set->files[way].device != status->st_dev))
		way++;
	return way;
}

size_t attribute_cache_get(struct attribute_cache *cache, const struct stat *status,
			   char out[ATTRIBUTE_CACHE_BYTES])
{
	struct set *set = seize(cache, status);
	size_t length = 0;

	if (!set)
		return 0;
	size_t way = way_of(set, status);

	if (way < WAYS && set->files[way].changed == stat_changed(status)) {
		length = set->lengths[way];
		memcpy(out, set->bytes[way], length);
	}
	set->busy = false;
	return length;
}

void attribute_cache_put(struct attribute_cache *cache, const struct stat *status, int64_t read_at,
			 const char *bytes, size_t length)
{
	bool suits =
		length <= ATTRIBUTE_CACHE_BYTES && stat_changed(status) < read_at - FILE_TIME_SLACK;
	struct set *set = suits ? seize(cache, status) : NULL;

	if (!set)
		return;
	size_t way = way_of(set, status);

	if (way == WAYS)
		way = set->last = (set->last + 1) % WAYS;
	set->files[way].device = status->st_dev;
	set->files[way].inode = status->st_ino;
	set->files[way].changed = stat_changed(status);
	set->lengths[way] = (uint8_t)length;
	memcpy(set->bytes[way], bytes, length);
	set->busy = false;
}
