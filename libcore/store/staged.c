#include "store/staged.h"

#include "store/attributes.h"
#include "store/bulk.h"
#include "store/claim.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/intake.h"
#include "store/sharing.h"
#include "store/slot.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <string.h>
#include <unistd.h>

/* Past this many bodies, one look serves all that begin within the time. The commit looks again. */
#define BODIES_MANY 64
#define ADMISSION_TIME (NANOSECONDS / 1000)
/* On a cluster filesystem the look itself takes longer than that. */
#define ADMISSION_TIME_SHARED NANOSECONDS

static int admit(struct staging *staging, struct error *err)
{
	bool shared = is_shared(staging->bucket);
	int64_t now = clock_steady();

	if (staging->bodies++ >= (shared ? 1 : BODIES_MANY) && staging->admitted &&
	    now - staging->admitted < (shared ? ADMISSION_TIME_SHARED : ADMISSION_TIME))
		return 0;
	staging->admitted = 0;
	if (bucket_admit_write(staging->bucket, err) < 0 ||
	    bucket_settings(staging->bucket, &staging->settings, err) < 0)
		return -1;
	staging->admitted = now;
	return 0;
}

int staged_init(struct staged *staged, struct staging *staging, const char *key, struct error *err)
{
	*staged = (struct staged){.staging = staging, .key = key, .fd = -1};
	if (admit(staging, err) < 0)
		return -1;
	staged->settings = staging->settings;
	return 0;
}

void staged_release(struct staged *staged)
{
	buffer_release(&staged->body);
	fd_close(&staged->fd);
	if (staged->name[0])
		(void)sys_unlink(staged->staging->bucket->tmp_dir, staged->name);
	staged->name[0] = '\0';
}

void staged_keep(struct staged *staged)
{
	staged->name[0] = '\0';
}

static int cannot_store(const struct staged *staged, struct error *err)
{
	return object_errno(staged->staging->bucket, staged->key, err, "store");
}

/* A file without a name leaves nothing behind when its writer is killed. */
static int open_unnamed(struct bucket *bucket)
{
	if (access("/proc/self/fd", X_OK) < 0)
		return -1;
	int fd = sys_open(bucket->tmp_dir, ".", O_TMPFILE | O_RDWR, 0666);

	if (fd >= 0 && owner_give(&bucket->owner, fd, "") < 0)
		fd_close(&fd);
	return fd;
}

int staged_open_file(struct staged *staged, struct error *err)
{
	if (staged->fd >= 0)
		return 0;
	staged->fd = open_unnamed(staged->staging->bucket);
	if (staged->fd < 0)
		staged->fd = staging_create(staged->staging, staged->name);
	if (staged->fd < 0 || fs_write(staged->fd, staged->body.data, staged->body.length, 0) < 0)
		return cannot_store(staged, err);
	staged->flags &= ~(unsigned)RECORD_INLINE;
	buffer_resize(&staged->body, 0);
	return 0;
}

/* Returns 1 if the body ended within `limit` bytes, and 0 if there is more. */
static int receive_in_memory(struct staged *staged, struct reader *body, size_t limit,
			     struct error *err)
{
	while (staged->body.length <= limit) {
		size_t wanted = smaller(larger(16 * KIB, 3 * staged->body.length),
					limit + 1 - staged->body.length);
		char *room = buffer_reserve(&staged->body, wanted);
		ssize_t count = room ? reader_fill(body, room, wanted, err) : error_no_memory(err);

		if (count < 0)
			return -1;
		buffer_resize(&staged->body, staged->body.length + (size_t)count);
		if ((size_t)count < wanted)
			return 1;
	}
	return 0;
}

static int receive_in_file(struct staged *staged, struct reader *body, struct tally *tally,
			   struct error *err)
{
	SCOPED(buffer) head = staged->body;
	struct intake intake = {.bucket = staged->staging->bucket,
				.key = staged->key,
				.quota = staged->settings.quota,
				.rest = body,
				.tally = tally};

	staged->body = (struct buffer){0};
	if (staged_open_file(staged, err) < 0)
		return -1;
	intake.fd = staged->fd;
	memory_reader_init(&intake.head, head.data, head.length);
	return intake_run(&intake, err);
}

static int check_digest(const struct staged *staged, const struct digest *expected,
			const struct digest *actual, struct error *err)
{
	char wanted[BASE64_SIZE(DIGEST_MAX)];
	char got[BASE64_SIZE(DIGEST_MAX)];

	if (expected->kind == DIGEST_NONE || digest_equal(expected, actual))
		return 0;
	return error_set(err, ERR_BAD_DIGEST, "the body of %s/%s has the %s %s, not %s",
			 staged->staging->bucket->name, SHOWN(staged->key),
			 digest_name(expected->kind), digest_base64(got, actual),
			 digest_base64(wanted, expected));
}

static size_t inline_limit(const struct staged *staged)
{
	return larger(INLINE_MAX + 1, staged->settings.pack_below) - 1;
}

bool staged_fits_inline(const struct staged *staged, uint64_t size)
{
	return size <= inline_limit(staged);
}

int staged_receive(struct staged *staged, struct reader *body, const struct digests *expect,
		   struct error *err)
{
	static const struct digests anything = {0};
	char hex[HEX_SIZE(DIGEST_MAX)];
	struct tally tally = {0};
	SCOPED(claim) claim = {0};
	struct bucket *bucket = staged->staging->bucket;
	/* In these two, a claim would be much of what a small body costs. */
	bool claims_late = (is_shared(bucket) || staged->in_bulk) && !staged->no_wait;

	if (!claims_late && claim_take(&claim, bucket, staged->key, staged->no_wait, err) < 0)
		return -1;

	expect = expect ? expect : &anything;
	hasher_init(&tally.md5, DIGEST_MD5);
	hasher_init(&tally.kept, expect->keep ? expect->keep : expect->checksum.kind);
	staged->flags = RECORD_INLINE;
	int ended = receive_in_memory(staged, body, inline_limit(staged), err);

	if (!ended && claims_late && claim_take(&claim, bucket, staged->key, false, err) < 0)
		return -1;
	if (ended < 0 || (!ended && receive_in_file(staged, body, &tally, err) < 0))
		return -1;
	if (ended) {
		hasher_add(&tally.md5, staged->body.data, staged->body.length);
		tally_add(&tally, staged->body.data, staged->body.length);
	}
	struct digest md5 = hasher_finish(&tally.md5);

	staged->content = (struct content){.size = tally.size, .crc = tally.crc, .has_crc = true};
	text_copy(staged->content.etag, ETAG_SIZE, digest_hex(hex, &md5));
	staged->content.checksum.digest = hasher_finish(&tally.kept);
	if (check_digest(staged, &expect->md5, &md5, err) < 0)
		return -1;
	return check_digest(staged, &expect->checksum, &staged->content.checksum.digest, err);
}

int staged_name_file(struct staged *staged, struct error *err)
{
	if (staged->name[0])
		return 0;
	staging_name(staged->staging, staged->name);
	if (sys_link_open(staged->fd, staged->staging->bucket->tmp_dir, staged->name) < 0)
		return cannot_store(staged, err);
	return 0;
}

int staged_seal(struct staged *staged, struct error *err)
{
	if (staged_name_file(staged, err) < 0)
		return -1;
	/* Only a descriptor that was open during writeback is sure to hear that it failed. */
	if (staged->content.size >= BULK_MIN) {
		if (sys_fsync(staged->fd) < 0)
			return cannot_store(staged, err);
		bulk_forget(staged->staging->bucket, staged->fd);
	}
	staging_needs_sync(staged->staging, staged->name);
	return 0;
}

int file_stamp(int fd, struct object_info *info, bool fresh)
{
	struct stat status;

	if (sys_set_mtime(fd, info->modified) < 0 || sys_stat(fd, "", &status) < 0)
		return -1;
	info->modified = stat_modified(&status);
	return attributes_write(fd, &status, info, fresh);
}

static bool is_stamped_when_applied(const struct record *record)
{
	if (record->type != RECORD_PUT || (record->flags & RECORD_PACKED))
		return record->type == RECORD_APPEND;
	return (record->flags & RECORD_STAMP) || !record->staged[0];
}

void fields_add_as_stamped(struct buffer *fields, const struct bucket *bucket,
			   const struct record *record, const struct object_info *info)
{
	struct object_info kept = *info;
	int64_t step = bucket->filesystem.time_step;

	if (step > 1 && is_stamped_when_applied(record))
		kept.modified -= (kept.modified % step + step) % step;
	fields_add_info(fields, &kept, FIELDS_ALL);
}

/* A version gets its id under the lock, so its file is made there. */
static bool needs_no_file_yet(const struct staged *staged)
{
	return staged->settings.versioning != VERSIONING_OFF ||
	       staged->content.size < staged->settings.pack_below ||
	       (staged->content.size == 0 && text_ends_with(staged->key, "/"));
}

bool staged_lacks_file(const struct staged *staged)
{
	return (staged->flags & RECORD_INLINE) && !needs_no_file_yet(staged);
}

int staged_finish(struct staged *staged, struct object_info *info, struct error *err)
{
	bool in_record = staged->flags & RECORD_INLINE;

	if (in_record && needs_no_file_yet(staged))
		return 0;
	if (in_record) {
		staged->fd = staging_create(staged->staging, staged->name);
		if (staged->fd < 0 ||
		    fs_write(staged->fd, staged->body.data, staged->body.length, 0) < 0)
			return cannot_store(staged, err);
	}
	int needs_sidecar = file_stamp(staged->fd, info, true);

	if (needs_sidecar < 0 ||
	    (in_record && sharing_push(staged->staging->bucket, staged->fd) < 0))
		return cannot_store(staged, err);
	if (needs_sidecar)
		staged->flags |= RECORD_SIDECAR;
	return in_record ? 0 : staged_seal(staged, err);
}
