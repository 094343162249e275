#include "rest/routes.h"

/* clang-format off */
static const struct route routes[] = {
	{.method = HTTP_GET, .on = ON_FIXED_PATH, .name = "/livez",
	 .needs = ACTION_NONE, .handle = rest_livez},
	{.method = HTTP_GET, .on = ON_FIXED_PATH, .name = "/readyz",
	 .needs = ACTION_NONE, .handle = rest_readyz},
	{.method = HTTP_POST, .on = ON_FIXED_PATH, .name = "/v1/_admin/gc",
	 .allows = "bucket dry_run repack",
	 .needs = ACTION_ADMINISTER, .handle = rest_gc},
	{.method = HTTP_POST, .on = ON_FIXED_PATH, .name = "/v1/_admin/reconcile",
	 .allows = "bucket dry_run",
	 .needs = ACTION_ADMINISTER, .handle = rest_reconcile},

	{.method = HTTP_GET, .on = ON_FIXED_PATH, .name = "/v1/buckets",
	 .needs = ACTION_ADMINISTER, .handle = rest_list_buckets},
	{.method = HTTP_POST, .on = ON_FIXED_PATH, .name = "/v1/buckets",
	 .needs = ACTION_ADMINISTER, .handle = rest_create_bucket},
	{.method = HTTP_GET, .on = ON_BUCKET_RECORD,
	 .needs = ACTION_ADMINISTER, .handle = rest_get_bucket},
	{.method = HTTP_PATCH, .on = ON_BUCKET_RECORD,
	 .needs = ACTION_ADMINISTER, .handle = rest_patch_bucket},
	{.method = HTTP_DELETE, .on = ON_BUCKET_RECORD,
	 .needs = ACTION_ADMINISTER, .handle = rest_delete_bucket},

	{.method = HTTP_GET, .on = ON_BUCKET, .query = "uploads", .allows = "prefix cursor limit",
	 .needs = ACTION_LIST_UPLOADS, .handle = rest_list_uploads},
	{.method = HTTP_GET, .on = ON_BUCKET, .allows = "prefix delimiter cursor limit",
	 .needs = ACTION_LIST_OBJECTS, .handle = rest_list_objects},
	{.method = HTTP_POST, .on = ON_BUCKET, .query = "batch", .allows = "prefix",
	 .needs = ACTION_MODIFY_OBJECT, .or_needs = ACTION_DELETE_OBJECT, .opens = BUCKET_WRITE,
	 .handle = rest_batch},
	{.method = HTTP_POST, .on = ON_BUCKET, .query = "move",
	 .needs = ACTION_MODIFY_OBJECT, .handle = rest_move_prefix},

	{.method = HTTP_POST, .on = ON_OBJECT, .query = "append complete",
	 .needs = ACTION_MODIFY_OBJECT, .conditional = true, .handle = rest_append_complete},
	{.method = HTTP_POST, .on = ON_OBJECT, .query = "append abort",
	 .needs = ACTION_MODIFY_OBJECT, .conditional = true, .handle = rest_append_abort},
	{.method = HTTP_POST, .on = ON_OBJECT, .query = "append", .allows = "position pending",
	 .needs = ACTION_MODIFY_OBJECT, .opens = BUCKET_WRITE, .conditional = true,
	 .handle = rest_append},
	{.method = HTTP_PUT, .on = ON_OBJECT, .query = "append", .allows = "position pending",
	 .needs = ACTION_MODIFY_OBJECT, .opens = BUCKET_WRITE, .conditional = true,
	 .handle = rest_append},

	{.method = HTTP_POST, .on = ON_OBJECT, .query = "uploads",
	 .needs = ACTION_MODIFY_OBJECT, .opens = BUCKET_WRITE, .handle = rest_create_upload},
	{.method = HTTP_PUT, .on = ON_OBJECT, .query = "upload_id", .allows = "part_number",
	 .needs = ACTION_MODIFY_OBJECT, .handle = rest_put_part},
	{.method = HTTP_POST, .on = ON_OBJECT, .query = "upload_id part_number",
	 .needs = ACTION_MODIFY_OBJECT, .or_needs = ACTION_MODIFY_OBJECT, .handle = rest_copy_part},
	{.method = HTTP_POST, .on = ON_OBJECT, .query = "upload_id",
	 .needs = ACTION_MODIFY_OBJECT, .conditional = true, .handle = rest_complete_upload},
	{.method = HTTP_GET, .on = ON_OBJECT, .query = "upload_id", .allows = "cursor limit",
	 .needs = ACTION_LIST_PARTS, .handle = rest_list_parts},
	{.method = HTTP_DELETE, .on = ON_OBJECT, .query = "upload_id",
	 .needs = ACTION_ABORT_UPLOAD, .handle = rest_abort_upload},

	{.method = HTTP_POST, .on = ON_OBJECT, .name = "upload-tokens",
	 .needs = ACTION_ISSUE_UPLOAD_TOKEN, .handle = rest_create_upload_token},
	/* The three parameters mean nothing: pages add them to get past a cache. */
	{.method = HTTP_GET, .on = ON_OBJECT, .allows = "v t _",
	 .needs = ACTION_GET_OBJECT, .handle = rest_get_object},
	{.method = HTTP_PUT, .on = ON_OBJECT,
	 .needs = ACTION_PUT_OBJECT, .opens = BUCKET_WRITE, .conditional = true,
	 .handle = rest_put_object},
	{.method = HTTP_POST, .on = ON_OBJECT,
	 .needs = ACTION_MODIFY_OBJECT, .or_needs = ACTION_MODIFY_OBJECT, .conditional = true,
	 .handle = rest_copy_object},
	{.method = HTTP_PATCH, .on = ON_OBJECT,
	 .needs = ACTION_MODIFY_OBJECT, .or_needs = ACTION_PUT_OBJECT_ACL, .conditional = true,
	 .handle = rest_patch_object},
	{.method = HTTP_DELETE, .on = ON_OBJECT,
	 .needs = ACTION_DELETE_OBJECT, .conditional = true, .handle = rest_delete_object},
};
/* clang-format on */

const struct route *route_at(size_t position)
{
	return position < COUNT_OF(routes) ? &routes[position] : NULL;
}
