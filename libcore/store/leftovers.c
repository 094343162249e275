#include "store/leftovers.h"

#include "store/handle.h"

bool leftovers_add(struct bucket *bucket, const char *name)
{
	if (!bucket->store->tending)
		return false;
	pthread_mutex_lock(&bucket->mutex);
	buffer_add_item(&bucket->leftovers, name);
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
	for (const char *name = NULL; (name = buffer_next_item(&names, name));)
		if (fs_remove_tree(bucket->tmp_dir, name, NULL) < 0)
			return;
}
