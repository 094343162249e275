/*
 * A text file with a key and all its info, for what attributes cannot hold: too
 * much metadata, a filesystem without them, a hashed file's key, and the mark
 * on a directory. It speaks for a file only while their sizes and times agree.
 */
#pragma once

#include "store/key.h"

#include <objctl/bucket.h>

/*
 * Fills an empty `info`, and `key`. Returns 1, or 0 if there is none. After
 * ERR_DAMAGED, `key` is still set if its line was good.
 */
MUST_CHECK int sidecar_read(struct bucket *bucket, const char *path, struct object_info *info,
			    char key[KEY_SIZE], struct error *err);
/* Writes one to an empty file. Sets errno. */
MUST_CHECK int sidecar_write(int fd, const char *key, const struct object_info *info);

/* The same two, on its text. */
MUST_CHECK int sidecar_parse(const struct buffer *text, struct object_info *info,
			     char key[KEY_SIZE], struct error *err);
void sidecar_format(struct buffer *text, const char *key, const struct object_info *info);
