#include "store/leftovers.h"

#include "store/handle.h"

#include <string.h>

bool leftovers_add(struct bucket *bucket, const char *name)
{
	if (!bucket->store->tending)
		return false;
	pthread_mutex_lock(&bucket->mutex);
	buffer_add(&bucket->leftovers, name, strlen(name) + 1);
	bool added = !bucket->leftovers.failed;

	pthread_mutex_unlock(&bucket->mutex);
	registry_poke(bucket->store);
	return added;
}

void leftovers_remove(struct bucket *bucket)
{
	pthread_mutex_lock(&bucket->mutex);
	SCOPED(buffer) names = bucket->leftovers;

	bucket->leftovers = (struct buffer){0};
	pthread_mutex_unlock(&bucket->mutex);
	for (size_t at = 0; at < names.length; at += strlen(names.data + at) + 1)
		if (fs_remove_tree(bucket->tmp_dir, names.data + at, NULL) < 0)
			return;
}
