#include "object/read.h"

#include "store/bulk.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/slot.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

int object_new(struct object **out, struct bucket *bucket, const char *key, struct error *err)
{
	struct object *object = calloc(1, sizeof(*object));

	if (!object) {
		error_no_memory(err);
		return -1;
	}
	object->bucket = bucket;
	object->found.fd = -1;
	text_copy(object->key, sizeof(object->key), key);
	*out = object;
	return 0;
}

int object_accept(struct object *object, struct error *err)
{
	object->checked = object->found.status;
	return found_check(object->bucket, object->key, &object->found, err);
}

int object_open_with(struct object **out, struct bucket *bucket, const char *key, unsigned flags,
		     struct error *err)
{
	OWNED(object) object = NULL;
	int there = object_new(&object, bucket, key, err) < 0
			    ? -1
			    : lookup(bucket, key, flags, &object->found, err);

	if (there == 0)
		object_missing(bucket, key, err);
	if (there <= 0 || object_accept(object, err) < 0)
		return -1;
	*out = TAKE(object);
	return 0;
}

int object_open(struct object **out, struct bucket *bucket, const char *key, struct error *err)
{
	return key_check(key, err) < 0 ? -1
				       : object_open_with(out, bucket, key, LOOKUP_SYMLINK, err);
}

void object_free(struct object *object)
{
	if (!object)
		return;
	direct_free(object->direct);
	found_release(&object->found);
	free(object);
}

const struct object_info *object_info(const struct object *object)
{
	return &object->found.info;
}

int object_stat(struct bucket *bucket, const char *key, struct object_info *out, struct error *err)
{
	OWNED(object) object = NULL;

	if (object_open(&object, bucket, key, err) < 0)
		return -1;
	info_move(out, &object->found.info);
	return 0;
}

static int changed(const struct object *object, struct error *err)
{
	return error_set(err, ERR_CHANGED, "%s/%s changed while it was being read",
			 object->bucket->name, SHOWN(object->key));
}

/* The store changes a file in place only to append to it, and to drop pending bytes. */
int object_confirm(struct object *object, uint64_t end, struct error *err)
{
	SCOPED(found) now = FOUND_INIT;
	const struct object_info *opened = &object->found.info;
	struct stat status;

	if (sys_stat(object->found.fd, "", &status) < 0)
		return object_errno(object->bucket, object->key, err, "read");
	if (stat_same_state(&status, &object->checked))
		return 0;
	int there = lookup(object->bucket, object->key, LOOKUP_SYMLINK | LOOKUP_UNIDENTIFIED, &now,
			   err);

	if (there < 0)
		return -1;
	if (!there || now.place != PLACE_FILE || !stat_same_file(&now.status, &status) ||
	    now.foreign || now.info.epoch <= opened->epoch ||
	    (end > opened->sealed.size && now.info.aborts != opened->aborts))
		return changed(object, err);
	/* Pending bytes must be asked about again, even if the file stays as it now is. */
	if (now.info.aborts == opened->aborts)
		object->checked = now.status;
	return 0;
}

static int check_crc(struct object *object, struct error *err)
{
	struct stat status;

	if (object->offset < object->end || object->crc == object->found.info.content.crc)
		return 0;
	if (sys_stat(object->found.fd, "", &status) == 0 &&
	    !stat_same_state(&status, &object->found.status))
		return changed(object, err);
	error_set(err, ERR_DAMAGED, "%s/%s is damaged: its bytes do not match their checksum",
		  object->bucket->name, SHOWN(object->key));
	return error_hint(err, "restore it from a backup; to accept the file as it is, touch it");
}

static ssize_t read_object(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct object *object = CONTAINER_OF(reader, struct object, reader);
	size_t wanted = smaller(size, object->end - object->offset);

	if (wanted == 0) {
		direct_free(TAKE(object->direct));
		return 0;
	}
	if (object->found.place != PLACE_FILE) {
		memcpy(out, object->found.body.data + object->offset, wanted);
		object->offset += wanted;
		return (ssize_t)wanted;
	}
	ssize_t count = bulk_read(object->direct, object->found.fd, out, wanted, object->offset);

	if (count <= 0)
		return count < 0 ? object_errno(object->bucket, object->key, err, "read")
				 : changed(object, err);
	object->offset += (uint64_t)count;
	if (!object->checks_crc)
		return object_confirm(object, object->offset, err) < 0 ? -1 : count;
	object->crc = crc32c_add(object->crc, out, (size_t)count);
	return check_crc(object, err) < 0 ? -1 : count;
}

struct reader *object_read(struct object *object, uint64_t offset, uint64_t length)
{
	const struct content *content = &object->found.info.content;

	assert(offset <= content->size && length <= content->size - offset);
	object->reader.read = read_object;
	object->offset = offset;
	object->end = offset + length;
	object->checks_crc = length == content->size && content->has_crc;
	object->crc = 0;
	direct_free(TAKE(object->direct));
	if (length >= BULK_MIN && object->found.place == PLACE_FILE)
		object->direct = bulk_direct(object->bucket, object->found.fd);
	return &object->reader;
}
