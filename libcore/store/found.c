#include "store/found.h"

#include "store/attributes.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/sidecar.h"
#include "store/slot.h"

#include <string.h>

void found_release(struct found *found)
{
	object_info_release(&found->info);
	buffer_release(&found->body);
	fd_close(&found->fd);
	found->foreign = found->same_content = found->needs_sidecar = false;
	found->damaged = NULL;
}

int found_check(const struct bucket *bucket, const char *key, const struct found *found,
		struct error *err)
{
	if (!found->damaged)
		return 0;
	error_set(err, ERR_DAMAGED, "%s/%s is damaged: its %s%s cannot be read", bucket->name,
		  SHOWN(key), text_starts_with(found->damaged, "user.") ? "attribute " : "",
		  found->damaged);
	return error_hint(err, found->place == PLACE_PACKED
				       ? "store the object again, or delete it"
				       : "its bytes are in its file; store it again, or delete it");
}

/* Takes the sidecar's word, if there is one and it is about this file. */
static int consult_sidecar(struct bucket *bucket, const char *key, struct found *found,
			   bool is_its_own, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct key_paths paths;
	char named[KEY_SIZE];

	key_paths_init(&paths, key);
	int there = sidecar_read(bucket, paths.sidecar, &info, named, err);

	if (there < 0 && err->code != ERR_DAMAGED)
		return -1;
	if (there < 0 && is_its_own)
		found->damaged = "sidecar";
	if (there <= 0)
		return 0;
	bool current = info.content.size == (uint64_t)found->status.st_size &&
		       info.modified == stat_modified(&found->status);

	if (current || is_its_own) {
		info_move(&found->info, &info);
		found->foreign = !current;
		found->needs_sidecar = true;
		found->damaged = NULL;
	}
	return 0;
}

int found_describe(struct bucket *bucket, const char *key, struct found *found, struct error *err)
{
	struct object_info *info = &found->info;
	struct attribute_cache *cache =
		bucket->filesystem.dates_attributes ? bucket->store->attribute_cache : NULL;
	struct attributes attributes;

	if (attributes_read(found->fd, &found->status, cache, info, &attributes) < 0)
		return object_errno(bucket, key, err, "read the attributes of");
	found->damaged = attributes.damaged;
	found->foreign = attributes.stamp != STAMP_CURRENT || attributes.see_sidecar;
	if (!found->foreign) {
		info->content.size = (uint64_t)found->status.st_size;
		info->modified = stat_modified(&found->status);
	}
	if (!info->epoch || !info_is_pending(info) || info->sealed.size > info->content.size)
		info->sealed = info->content;
	if (!found->foreign)
		return 0;
	bool is_its_own = attributes.see_sidecar || attributes.stamp == STAMP_UNSUPPORTED ||
			  strcmp(found->path, key) != 0;

	if (consult_sidecar(bucket, key, found, is_its_own, err) < 0)
		return -1;
	if (found->foreign && !info->meta.content_type && !info->content.etag[0])
		return meta_set_content_type(&info->meta, media_type_guess(key), err);
	return 0;
}
