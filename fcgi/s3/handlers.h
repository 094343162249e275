/*
 * S3's operations. When one is called, the caller may do what its route needs,
 * and the buckets and objects that the route names are open.
 */
#pragma once

#include "s3/call.h"

typedef int s3_handler(struct s3_call *call, struct error *err);

/* service.c */
s3_handler s3_list_buckets;
/* bucket.c */
s3_handler s3_create_bucket, s3_delete_bucket, s3_head_bucket, s3_get_bucket_location;
/* list.c */
s3_handler s3_list_objects, s3_list_objects_v2, s3_list_object_versions;
/* read.c */
s3_handler s3_get_object, s3_get_object_attributes;
/* write.c */
s3_handler s3_put_object, s3_append_at_offset, s3_append_pending, s3_finish_append;
/* copy.c */
s3_handler s3_copy_object, s3_upload_part_copy, s3_rename_object;
/* delete.c */
s3_handler s3_delete_object, s3_delete_objects;
/* upload.c */
s3_handler s3_create_upload, s3_upload_part, s3_abort_upload, s3_list_parts, s3_list_uploads;
/* complete.c */
s3_handler s3_complete_upload;
/* version.c */
s3_handler s3_get_bucket_versioning, s3_put_bucket_versioning;
/* tagging.c */
s3_handler s3_get_object_tagging, s3_put_object_tagging, s3_delete_object_tagging,
	s3_get_bucket_tagging, s3_put_bucket_tagging, s3_delete_bucket_tagging;
/* lock.c */
s3_handler s3_get_bucket_lock, s3_put_bucket_lock, s3_get_object_retention, s3_put_object_retention,
	s3_get_object_legal_hold, s3_put_object_legal_hold;
/* ruleset.c */
s3_handler s3_get_bucket_cors, s3_put_bucket_cors, s3_delete_bucket_cors, s3_get_bucket_lifecycle,
	s3_put_bucket_lifecycle, s3_delete_bucket_lifecycle;
/* acl.c */
s3_handler s3_get_bucket_acl, s3_put_bucket_acl, s3_get_object_acl, s3_put_object_acl;
/* controls.c */
s3_handler s3_get_bucket_policy, s3_put_bucket_policy, s3_delete_bucket_policy,
	s3_get_bucket_policy_status, s3_get_public_access_block, s3_put_public_access_block,
	s3_delete_public_access_block, s3_get_bucket_ownership, s3_put_bucket_ownership,
	s3_delete_bucket_ownership;
/* post.c */
s3_handler s3_post_object;
