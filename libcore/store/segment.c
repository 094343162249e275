#include "store/segment.h"

#include "store/sharing.h"

#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPARES_MAX 8
#define NUMBER_DIGITS 16
#define STEM_LENGTH (2 * NUMBER_DIGITS + 1)

char *segment_name(char out[SEGMENT_NAME_SIZE], const struct segment *segment, const char *suffix)
{
	(void)snprintf(out, SEGMENT_NAME_SIZE, "%016" PRIx64 "-%016" PRIx64 "%s", segment->first,
		       segment->salt, suffix);
	return out;
}

static char *spare_name(char out[SEGMENT_NAME_SIZE], int number)
{
	(void)snprintf(out, SEGMENT_NAME_SIZE, "spare-%d", number);
	return out;
}

static bool parse_number(const char *digits, uint64_t *number)
{
	char copy[NUMBER_DIGITS + 1];

	text_copy(copy, sizeof(copy), digits);
	if (hex_decode(number, sizeof(*number), copy) != sizeof(*number))
		return false;
	*number = be64toh(*number);
	return true;
}

bool segment_parse(const char *name, const char *suffix, struct segment *segment)
{
	return strlen(name) >= STEM_LENGTH && strcmp(name + STEM_LENGTH, suffix) == 0 &&
	       name[NUMBER_DIGITS] == '-' && parse_number(name, &segment->first) &&
	       parse_number(name + NUMBER_DIGITS + 1, &segment->salt);
}

char *segment_heads_path(char out[HEADS_PATH_SIZE], const struct segment *segment)
{
	segment_name(stpcpy(out, HEADS_DIR "/"), segment, "");
	return out;
}

bool segment_may_exist(struct bucket *bucket, const struct segment *segment, const char *suffix)
{
	char name[SEGMENT_NAME_SIZE];
	struct stat status;

	return sys_stat(bucket->log_dir, segment_name(name, segment, suffix), &status) == 0 ||
	       errno != ENOENT;
}

/*
 * Only readers bypass the cache. When a direct write past the end fails, FUSE truncates the file
 * to the size that this host last saw, which may be from before another host's records.
 */
int segment_open(struct bucket *bucket, const struct segment *segment, int flags)
{
	char name[SEGMENT_NAME_SIZE];
	int fd = sys_open(bucket->log_dir, segment_name(name, segment, ""), flags | O_NOFOLLOW, 0);

	if (fd >= 0 && flags == O_RDONLY && sharing_uncache(&bucket->filesystem, fd) < 0)
		fd_close(&fd);
	return fd;
}

int segment_size(struct bucket *bucket, const struct segment *segment, uint64_t *size,
		 struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	struct stat status;

	if (sys_stat(bucket->log_dir, segment_name(name, segment, ""), &status) < 0)
		return errno == ENOENT ? 0 : bucket_errno(bucket, err, "read its log");
	*size = (uint64_t)status.st_size;
	return 1;
}

static int compare_segments(const void *a, const void *b)
{
	uint64_t left = ((const struct segment *)a)->first;
	uint64_t right = ((const struct segment *)b)->first;

	return (left > right) - (left < right);
}

static int list_directory(struct segments *segments, struct bucket *bucket, const char *path,
			  const char *suffix, struct error *err)
{
	SCOPED(directory) log = DIRECTORY_INIT;
	SCOPED(buffer) list = {0};
	struct segment segment;
	int more = directory_init(&log, bucket->private_dir, path);

	*segments = (struct segments){0};
	while (more >= 0 && (more = directory_next(&log)) > 0)
		if (segment_parse(log.name, suffix, &segment))
			buffer_add(&list, &segment, sizeof(segment));
	if (more < 0)
		return bucket_errno(bucket, err, "list its log");
	if (buffer_check(&list, err) < 0)
		return -1;
	segments->count = list.length / sizeof(segment);
	segments->items = (void *)TAKE(list.data);
	if (segments->count > 1)
		qsort(segments->items, segments->count, sizeof(segment), compare_segments);
	return 0;
}

int segments_init(struct segments *segments, struct bucket *bucket, const char *suffix,
		  struct error *err)
{
	return list_directory(segments, bucket, "log", suffix, err);
}

int segments_with_heads(struct segments *segments, struct bucket *bucket, struct error *err)
{
	return list_directory(segments, bucket, HEADS_DIR, "", err) < 0 && err->errnum != ENOENT
		       ? -1
		       : 0;
}

void segments_release(struct segments *segments)
{
	free(segments->items);
	*segments = (struct segments){0};
}

static int open_new(struct bucket *bucket, const char *name, bool reuse)
{
	char spare[SEGMENT_NAME_SIZE];

	for (int i = 0; reuse && i < SPARES_MAX; i++)
		if (sys_rename(bucket->log_dir, spare_name(spare, i), bucket->log_dir, name) == 0)
			return sys_open(bucket->log_dir, name, O_RDWR | O_NOFOLLOW, 0);
	return fs_create(bucket->log_dir, name, 0666, &bucket->owner);
}

int segment_create(struct bucket *bucket, uint64_t first, bool reuse, struct segment *out,
		   uint64_t *allocated, struct error *err)
{
	char name[SEGMENT_NAME_SIZE];
	struct stat status;

	out->first = first;
	if (random_bytes(&out->salt, sizeof(out->salt), err) < 0)
		return -1;
	SCOPED_FD fd = open_new(bucket, segment_name(name, out, ""), reuse);

	if (fd < 0 || sys_stat(fd, "", &status) < 0 || sys_fsync(fd) < 0 ||
	    sys_fsync(bucket->log_dir) < 0)
		return bucket_errno(bucket, err, "extend its log");
	*allocated = (uint64_t)status.st_size;
	return 0;
}

static bool keep_as_spare(struct bucket *bucket, const char *name)
{
	char spare[SEGMENT_NAME_SIZE];
	struct stat status;

	/* One with a second name is evidence of damage, or part of somebody's backup. */
	if (sys_stat(bucket->log_dir, name, &status) < 0 || status.st_nlink > 1 ||
	    (uint64_t)status.st_size > 2 * SEGMENT_SIZE)
		return false;
	for (int i = 0; i < SPARES_MAX; i++)
		if (sys_stat(bucket->log_dir, spare_name(spare, i), &status) < 0)
			return sys_rename(bucket->log_dir, name, bucket->log_dir, spare) == 0;
	return false;
}

void segment_remove_heads(struct bucket *bucket, const struct segment *segment)
{
	char path[HEADS_PATH_SIZE];

	(void)sys_unlink(bucket->private_dir, segment_heads_path(path, segment));
}

int segment_remove(struct bucket *bucket, const struct segment *segment, bool spare,
		   struct error *err)
{
	char name[SEGMENT_NAME_SIZE];

	if (sys_unlink(bucket->log_dir, segment_name(name, segment, SUMMARY_SUFFIX)) < 0 &&
	    errno != ENOENT)
		return bucket_errno(bucket, err, "shorten its log");
	segment_remove_heads(bucket, segment);
	segment_name(name, segment, "");
	/* Another host may still have it open, to read or even to write. */
	if (spare && !is_shared(bucket) && keep_as_spare(bucket, name))
		return 0;
	if (lease_unlink(bucket, bucket->log_dir, name) < 0 && errno != ENOENT)
		return bucket_errno(bucket, err, "shorten its log");
	return 0;
}

void segment_remove_spares(struct bucket *bucket)
{
	SCOPED(directory) log = DIRECTORY_INIT;

	if (directory_init(&log, bucket->log_dir, ".") < 0)
		return;
	while (directory_next(&log) > 0)
		if (text_starts_with(log.name, "spare-"))
			(void)sys_unlink(log.fd, log.name);
}
