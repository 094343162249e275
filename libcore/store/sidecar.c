#include "store/sidecar.h"

#include "store/handle.h"
#include "store/info.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/*
 * The first release refuses a line that it does not know, but takes the last of two. So the
 * checksum of all the rest comes first, as one more key.
 */
#define CHECK_FORMAT "key=crc32c:%08" PRIx32 "\n"
#define CHECK_LENGTH (sizeof("key=crc32c:12345678\n") - 1)

static bool is_intact(const struct buffer *text)
{
	const char *second = strchr(buffer_text(text), '\n');
	char line[CHECK_LENGTH + 1];

	if (!second || !text_starts_with(++second, "key="))
		return true;
	(void)snprintf(line, sizeof(line), CHECK_FORMAT,
		       crc32c_add(0, second, text->length - (size_t)(second - text->data)));
	return text_starts_with(text->data, line);
}

int sidecar_parse(const struct buffer *text, struct object_info *info, char key[KEY_SIZE],
		  struct error *err)
{
	if (fields_parse(text->data, text->length, info, key, err) < 0)
		return -1;
	if (!is_intact(text))
		return error_set(err, ERR_DAMAGED, "it does not match its checksum");
	if (!key[0] || !info->content.etag[0] || meta_check(&info->meta, err) < 0)
		return error_set(err, ERR_DAMAGED, "it is incomplete");
	return 0;
}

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
	return sidecar_parse(&text, info, key, err) < 0 ? -1 : 1;
}

void sidecar_format(struct buffer *text, const char *key, const struct object_info *info)
{
	SCOPED(buffer) lines = {0};

	fields_add(&lines, "key", key);
	fields_add_info(&lines, info, FIELDS_ALL);
	buffer_printf(text, CHECK_FORMAT "%s", crc32c_add(0, buffer_text(&lines), lines.length),
		      buffer_text(&lines));
	text->failed = text->failed || lines.failed;
}

int sidecar_write(int fd, const char *key, const struct object_info *info)
{
	SCOPED(buffer) text = {0};

	sidecar_format(&text, key, info);
	errno = ENOMEM;
	return text.failed ? -1 : fs_write(fd, text.data, text.length, 0);
}
