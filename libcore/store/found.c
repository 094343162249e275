#include "store/found.h"

#include "store/attributes.h"
#include "store/doubt.h"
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
	found->damaged = found->doubt = NULL;
	found->record = (struct position){0};
	found->lacks_sidecar = found->held = found->lost = false;
}

int found_check(const struct bucket *bucket, const char *key, const struct found *found,
		struct error *err)
{
	if (!found->damaged)
		return 0;
	if (found->doubt) {
		error_set(err, ERR_DAMAGED, "%s/%s is in doubt: %s", bucket->name, SHOWN(key),
			  found->doubt);
		return error_hint(err, SETTLE_HINT);
	}
	error_set(err, ERR_DAMAGED, "%s/%s is damaged: its %s%s cannot be read", bucket->name,
		  SHOWN(key), text_starts_with(found->damaged, "user.") ? "attribute " : "",
		  found->damaged);
	return error_hint(err, found->place == PLACE_PACKED
				       ? "store the object again, or delete it"
				       : "its bytes are in its file; store it again, or delete it");
}

bool found_is_hashed(const struct found *found)
{
	return found->place == PLACE_FILE && text_starts_with(found->path, PRIVATE_DIR "/");
}

/* A hashed file and its sidecar each have the info, so an older copy of either shows. */
static void compare_with_sidecar(struct found *found, const struct object_info *sidecar)
{
	struct object_info at_any_time = *sidecar;

	at_any_time.modified = found->info.modified;
	if (found->foreign ? sidecar->content.size == (uint64_t)found->status.st_size ||
				     !sidecar->content.has_crc
			   : info_equal(&found->info, &at_any_time))
		return;
	found->damaged = "file";
	found->doubt = "its file is not the one that its sidecar describes";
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
	if (there < 0 && is_its_own && found->foreign)
		found->damaged = "sidecar";
	found->lacks_sidecar = there <= 0 && !found->foreign;
	if (there <= 0)
		return 0;
	bool current = info.content.size == (uint64_t)found->status.st_size &&
		       info.modified == stat_modified(&found->status);

	if (found_is_hashed(found))
		compare_with_sidecar(found, &info);
	if (found->foreign && (current || is_its_own)) {
		info_move(&found->info, &info);
		found->foreign = !current;
		found->needs_sidecar = true;
		found->damaged = found->doubt ? found->damaged : NULL;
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
	if (!found->foreign && !found_is_hashed(found))
		return 0;
	bool is_its_own = attributes.see_sidecar || attributes.stamp == STAMP_UNSUPPORTED ||
			  found_is_hashed(found);

	if (consult_sidecar(bucket, key, found, is_its_own, err) < 0)
		return -1;
	/* The file is as it was stored, so it is its sidecar that is missing, or of another time.
	 */
	if (found->foreign && attributes.stamp == STAMP_CURRENT && !found->damaged) {
		found->damaged = "sidecar";
		found->lacks_sidecar = !found_is_hashed(found);
	}
	if (found->foreign && !info->meta.content_type && !info->content.etag[0])
		return meta_set_content_type(&info->meta, media_type_guess(key), err);
	return 0;
}
