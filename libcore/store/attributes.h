/*
 * An object's info in the extended attributes of its file.
 *
 * user.objctl is the stamp: 12 bytes that tie the ETag to the file's size and
 * time, and hold the content's CRC. It is that short because it and user.etag
 * then fit inside an ext4 inode. Any longer, and every file takes one more
 * block and twice as long to make.
 */
#pragma once

#include <objctl/meta.h>
#include <sys/stat.h>

struct attribute_cache;

enum stamp {
	STAMP_NONE,	   /* the store never wrote this file */
	STAMP_UNSUPPORTED, /* the filesystem has no attributes */
	STAMP_STALE,	   /* the file was changed from outside since */
	STAMP_CURRENT,
};

struct attributes {
	enum stamp stamp;
	bool see_sidecar;    /* the info did not fit */
	const char *damaged; /* the name of an attribute that cannot be understood, or NULL */
};

/*
 * Fills an empty `info` with what can be understood. Its size and time are left
 * as recorded, which is 0 where only the stamp records them. `cache` may be NULL. Sets errno.
 */
MUST_CHECK int attributes_read(int fd, const struct stat *status, struct attribute_cache *cache,
			       struct object_info *info, struct attributes *out);

/*
 * Stamps the file as it is in `status`. `fresh` says that it has no attributes
 * yet. Returns 0, or 1 if the info must go to a sidecar instead. Sets errno.
 */
MUST_CHECK int attributes_write(int fd, const struct stat *status, const struct object_info *info,
				bool fresh);
