/* What the store holds, and safe mode. */
#include "rest/routes.h"
#include "sweep.h"

#include <objctl/stats.h>

struct census {
	struct sweep sweep;
	struct buffer *out;
	struct bucket_stats total;
};

static void emit_stats(struct buffer *out, const char *member, const char *bucket,
		       const struct bucket_stats *stats)
{
	emit_open(out, member, '{');
	if (bucket)
		emit_text(out, "bucket", bucket);
	emit_number(out, "objects", stats->objects);
	emit_number(out, "bytes", stats->bytes);
	emit_number(out, "packed_objects", stats->packed_objects);
	emit_number(out, "versions", stats->versions);
	emit_number(out, "version_bytes", stats->version_bytes);
	if (stats->objects) {
		emit_time(out, "oldest", stats->oldest);
		emit_time(out, "newest", stats->newest);
	}
	emit_number(out, "uploads", stats->uploads);
	emit_number(out, "upload_bytes", stats->upload_bytes);
	emit_number(out, "staged_bytes", stats->staged_bytes);
	emit_number(out, "pending_bytes", stats->pending_bytes);
	emit_number(out, "reclaimable_bytes", stats->reclaimable_bytes);
	emit_close(out, '}');
}

int rest_bucket_stats(struct call *call, struct error *err)
{
	struct bucket_stats stats;

	if (bucket_stats(call->bucket, &stats, err) < 0)
		return -1;
	emit_stats(reply_json(call, 200), NULL, call->bucket_name, &stats);
	return 0;
}

static int count(struct sweep *sweep, struct bucket *bucket, struct error *err)
{
	struct census *census = CONTAINER_OF(sweep, struct census, sweep);
	struct bucket_stats stats;

	if (bucket_stats(bucket, &stats, err) < 0)
		return -1;
	bucket_stats_add(&census->total, &stats);
	emit_stats(census->out, NULL, bucket_name(bucket), &stats);
	return 0;
}

int rest_store_stats(struct call *call, struct error *err)
{
	struct census census = {
		.sweep = {.server = call->server, .only = request_query(call->request, "bucket")},
		.out = reply_json(call, 200),
	};

	emit_open(census.out, NULL, '{');
	emit_open(census.out, "buckets", '[');
	if (sweep_buckets(&census.sweep, count, err) < 0)
		return -1;
	emit_close(census.out, ']');
	emit_stats(census.out, "total", NULL, &census.total);
	emit_close(census.out, '}');
	return 0;
}

int rest_get_safe_mode(struct call *call, struct error *err)
{
	bool on = store_admit_write(call->server->store, err) < 0;

	if (on && err->code != ERR_SAFE_MODE)
		return -1;
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_boolean(out, "safe_mode", on);
	emit_close(out, '}');
	return 0;
}

int rest_set_safe_mode(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "safe_mode", err);
	json_t *on = json_object_get(body, "safe_mode");

	if (!body)
		return -1;
	if (!json_is_boolean(on))
		return error_set(
			err, ERR_INVALID,
			"the body must be {\"safe_mode\": true} or {\"safe_mode\": false}");
	if (store_set_safe_mode(call->server->store, json_is_true(on), err) < 0)
		return -1;
	return rest_get_safe_mode(call, err);
}
