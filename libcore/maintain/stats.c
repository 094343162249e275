#include "object/upload.h"
#include "store/catalog.h"
#include "store/handle.h"
#include "store/segment.h"

#include <dirent.h>
#include <errno.h>
#include <objctl/stats.h>

struct census {
	struct bucket *bucket;
	struct bucket_stats *stats;
};

static int count_dead_records(struct bucket *bucket, struct index *index, uint64_t *bytes,
			      struct error *err)
{
	SCOPED(segments) all = {0};
	struct state state;

	if (state_peek(bucket, &state, err) < 0 ||
	    (state.last_tablet && segments_init(&all, bucket, "", err) < 0))
		return -1;
	for (size_t i = 0; i < all.count; i++) {
		uint64_t size = state.end.offset;
		uint64_t live = 0;
		int counts = index_tablet_get(index, all.items[i].first, &live, err);

		if (counts > 0 && !segment_equal(&all.items[i], &state.end.segment))
			counts = segment_size(bucket, &all.items[i], &size, err);
		if (counts < 0)
			return -1;
		*bytes += counts ? size - smaller(size, live) : 0;
	}
	return 0;
}

static int count_rows(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct bucket_stats *stats = context;
	struct index_totals current;
	struct index_totals older;

	if (index_totals(index, false, &current, err) < 0 ||
	    index_totals(index, true, &older, err) < 0)
		return -1;
	*stats = (struct bucket_stats){
		.objects = current.rows,
		.bytes = current.bytes,
		.packed_objects = current.packed,
		.versions = older.rows,
		.version_bytes = older.bytes,
		.oldest = current.oldest,
		.newest = current.newest,
		.pending_bytes = current.pending + older.pending,
	};
	return count_dead_records(bucket, index, &stats->reclaimable_bytes, err);
}

static int count_part(void *context, const struct part_info *part, struct error *err)
{
	(void)err;
	*(uint64_t *)context += part->size;
	return 0;
}

static int count_upload(void *context, const struct upload_info *upload, bool is_prefix,
			struct error *err)
{
	struct census *census = context;
	struct upload_ref ref = {census->bucket, upload->key, upload->id};

	(void)is_prefix;
	census->stats->uploads++;
	if (multipart_parts(&ref, 0, 0, count_part, &census->stats->upload_bytes, NULL, err) < 0)
		return err->code == ERR_NO_UPLOAD || err->code == ERR_DAMAGED ? 0 : -1;
	return 0;
}

static int count_staged(struct bucket *bucket, struct bucket_stats *stats, struct error *err)
{
	SCOPED(directory) tmp = DIRECTORY_INIT;
	int more = bucket->lock_file < 0 ? 0 : directory_init(&tmp, bucket->dir, TMP_PATH);

	while (tmp.entries && more >= 0 && (more = directory_next(&tmp)) > 0) {
		struct stat status;
		uint64_t holder = 0;

		/* One with a second name has been published. */
		if (tmp.type != DT_REG || sys_stat(tmp.fd, tmp.name, &status) < 0 ||
		    status.st_nlink > 1)
			continue;
		int alive = staging_holder_of(tmp.name, &holder) ? holder_alive(bucket, holder, err)
								 : 0;

		if (alive < 0)
			return -1;
		stats->staged_bytes += (uint64_t)status.st_size;
		stats->reclaimable_bytes += alive ? 0 : (uint64_t)status.st_size;
	}
	return more < 0 && errno != ENOENT ? bucket_errno(bucket, err, "list its staging files")
					   : 0;
}

int bucket_stats(struct bucket *bucket, struct bucket_stats *out, struct error *err)
{
	struct census census = {bucket, out};

	*out = (struct bucket_stats){0};
	if (bucket->dir < 0)
		return 0;
	if (catalog_read(bucket, CATALOG_SETTLED, count_rows, out, err) < 0 ||
	    multipart_list(bucket, &(struct upload_query){0}, count_upload, &census, NULL, err) < 0)
		return -1;
	return count_staged(bucket, out, err);
}

void bucket_stats_add(struct bucket_stats *total, const struct bucket_stats *more)
{
	if (more->objects && (!total->objects || more->oldest < total->oldest))
		total->oldest = more->oldest;
	if (more->objects && (!total->objects || more->newest > total->newest))
		total->newest = more->newest;
	total->objects += more->objects;
	total->bytes += more->bytes;
	total->packed_objects += more->packed_objects;
	total->versions += more->versions;
	total->version_bytes += more->version_bytes;
	total->uploads += more->uploads;
	total->upload_bytes += more->upload_bytes;
	total->staged_bytes += more->staged_bytes;
	total->pending_bytes += more->pending_bytes;
	total->reclaimable_bytes += more->reclaimable_bytes;
}
