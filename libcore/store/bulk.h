/* Large transfers of a bucket that has `direct_io`, kept out of the page cache. */
#pragma once

#include "base/direct.h"

#include <objctl/bucket.h>

/* A smaller transfer is not worth a ring. */
#define BULK_MIN MIB

/* NULL unless the bucket asks for direct IO and can have it. A refusal is told once. */
struct direct *bulk_direct(struct bucket *bucket, int fd);
/* As sys_pread, through `direct` unless that is NULL. */
MUST_CHECK ssize_t bulk_read(struct direct *direct, int fd, void *out, size_t size,
			     uint64_t offset);
/* If the bucket asks for direct IO, drops a file's clean pages that came by another way. */
void bulk_forget(struct bucket *bucket, int fd);
