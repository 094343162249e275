/* The native API's routes, and their handlers by file. */
#pragma once

#include "rest/call.h"

/* What a path names. */
enum resource {
	ON_FIXED_PATH,
	ON_BUCKET_RECORD, /* /v1/buckets/NAME */
	ON_BUCKET,	  /* /v1/BUCKET */
	ON_OBJECT,	  /* /v1/BUCKET/KEY */
};

struct route {
	const char *operation;	 /* in the metrics, the access log and openapi.json */
	enum http_method method; /* HTTP_GET takes HEAD too */
	enum resource on;
	const char *name;   /* the fixed path, or the only key that the route is for; or NULL */
	const char *query;  /* parameters that select the route, between spaces; or NULL */
	const char *allows; /* those that it takes besides; any other is refused */
	enum action needs;
	/* If set, the body says what is done. Either might then do, and the handler decides. */
	enum action or_needs;
	enum bucket_use opens; /* how, for a route on a bucket or an object */
	bool restores;	       /* for root the bucket is not opened, and need not exist */
	bool conditional;      /* a write that honours If-Match and its kin; others refuse them */
	bool named;	       /* honours X-Object-Version; others refuse it */
	handler *handle;
};

/* The first route that fits is taken. NULL past the last. */
const struct route *route_at(size_t position);

/* Sets the caller, opens what the route is on, and decides whether the caller may take it. */
MUST_CHECK int rest_admit(struct call *call, const struct route *route, struct error *err);
/* For a long request on a bucket, whose token or permission may have been withdrawn. */
MUST_CHECK int rest_admit_again(struct call *call, enum action action, struct error *err);

/* access.c */
handler rest_get_acl, rest_put_acl, rest_get_policy, rest_put_policy, rest_delete_policy,
	rest_get_controls, rest_patch_controls;
/* admin.c */
handler rest_livez, rest_readyz, rest_gc, rest_reconcile, rest_settle;
/* append.c */
handler rest_append, rest_append_complete, rest_append_abort;
/* backup.c */
handler rest_export, rest_import, rest_verify;
/* batch.c */
handler rest_batch, rest_move_prefix;
/* buckets.c */
handler rest_list_buckets, rest_create_bucket, rest_get_bucket, rest_patch_bucket,
	rest_delete_bucket;
/* doctor.c */
handler rest_doctor;
/* labels.c */
handler rest_get_tags, rest_put_tags, rest_delete_tags, rest_get_lock, rest_put_retention,
	rest_delete_retention, rest_put_hold, rest_get_rules, rest_put_rules, rest_delete_rules;
/* events.c */
handler rest_list_events, rest_follow_events;
/* monitoring.c */
handler rest_metrics;
/* multipart.c */
handler rest_create_upload, rest_put_part, rest_copy_part, rest_list_parts, rest_complete_upload,
	rest_abort_upload, rest_list_uploads;
/* objects.c */
handler rest_get_object, rest_put_object, rest_delete_object, rest_copy_object, rest_patch_object,
	rest_list_objects, rest_list_versions, rest_restore_object;
/* status.c */
handler rest_bucket_stats, rest_store_stats, rest_get_safe_mode, rest_set_safe_mode;
/* openapi.c */
handler rest_openapi;
/* upload_tokens.c */
handler rest_create_upload_token;
/* users.c */
handler rest_list_users, rest_add_user, rest_rotate_user, rest_remove_user, rest_rotate_root_token;
