#include "store/sidecar.h"

#include "store/handle.h"
#include "store/info.h"

#include <errno.h>

int sidecar_read(struct bucket *bucket, const char *path, struct object_info *info,
		 char key[KEY_SIZE], struct error *err)
{
	SCOPED(buffer) text = {0};

	key[0] = '\0';
	if (fs_read_file(bucket->dir, path, &text, 2 * FIELDS_MAX) < 0) {
		if (errno == EFBIG || errno == EINVAL)
			return error_set(err, ERR_DAMAGED, "it is not a sidecar");
		return errno_is_absent() ? 0 : object_errno(bucket, path, err, "read");
	}
	if (fields_parse(text.data, text.length, info, key, err) < 0)
		return -1;
	if (!key[0] || !info->content.etag[0] || meta_check(&info->meta, err) < 0)
		return error_set(err, ERR_DAMAGED, "it is incomplete");
	return 1;
}

int sidecar_write(int fd, const char *key, const struct object_info *info)
{
	SCOPED(buffer) text = {0};

	fields_add(&text, "key", key);
	fields_add_info(&text, info, FIELDS_ALL);
	errno = ENOMEM;
	return text.failed ? -1 : fs_write(fd, text.data, text.length, 0);
}
