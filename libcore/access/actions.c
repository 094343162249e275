#include "access/actions.h"

#include "access/pattern.h"

#define OWNER HELD_BY_BUCKET_OWNER
#define KEEPERS (HELD_BY_BUCKET_OWNER | HELD_BY_BUCKET_KEY)
#define OBJECT_KEEPERS (HELD_BY_OBJECT_OWNER | HELD_BY_BUCKET_KEY)
#define READ GRANTED_BY(PERMISSION_READ)
#define WRITE GRANTED_BY(PERMISSION_WRITE)
#define READ_ACP GRANTED_BY(PERMISSION_READ_ACP)
#define WRITE_ACP GRANTED_BY(PERMISSION_WRITE_ACP)
#define ON_LISTING(who, grants) .scope = SCOPE_LISTING, .holders = (who), .granted_by = (grants)
#define ON_KEY(who, grants) .scope = SCOPE_KEY, .holders = (who), .granted_by = (grants)
#define ON_OBJECT(who, grants) .scope = SCOPE_OBJECT, .holders = (who), .granted_by = (grants)

/* An action that is not here is for root alone. */
/* clang-format off */
static const struct action_rule rules[ACTION_COUNT] = {
	[ACTION_NONE] = {.holders = HELD_BY_EVERYBODY},
	[ACTION_LIST_BUCKETS] = {.holders = HELD_BY_ANY_KEY | HELD_BY_ANY_USER},
	/* Clients create or probe their bucket before they upload to it. */
	[ACTION_CREATE_BUCKET] = {.holders = HELD_BY_BUCKET_KEY | HELD_BY_ANY_USER},
	[ACTION_DELETE_BUCKET] = {"DeleteBucket", .holders = OWNER},
	[ACTION_HEAD_BUCKET] = {"ListBucket", .holders = KEEPERS, .granted_by = READ},
	[ACTION_GET_BUCKET_LOCATION] = {"GetBucketLocation", .holders = KEEPERS},
	/* Such a token would outlive a user, who can presign a request instead. */
	[ACTION_ISSUE_UPLOAD_TOKEN] = {.holders = HELD_BY_BUCKET_KEY},

	[ACTION_LIST_OBJECTS] = {"ListBucket", ON_LISTING(KEEPERS, READ)},
	[ACTION_LIST_VERSIONS] = {"ListBucketVersions", ON_LISTING(KEEPERS, READ)},
	[ACTION_LIST_UPLOADS] = {"ListBucketMultipartUploads", ON_LISTING(KEEPERS, READ)},

	[ACTION_PUT_OBJECT] = {"PutObject", ON_KEY(KEEPERS | HELD_BY_UPLOAD_TOKEN, WRITE),
			       .writes = true},
	[ACTION_MODIFY_OBJECT] = {"PutObject", ON_KEY(KEEPERS, WRITE), .writes = true},
	[ACTION_DELETE_OBJECT] = {"DeleteObject", "DeleteObjectVersion", ON_KEY(KEEPERS, WRITE)},
	[ACTION_LIST_PARTS] = {"ListMultipartUploadParts", ON_KEY(KEEPERS | HELD_BY_INITIATOR, 0)},
	[ACTION_ABORT_UPLOAD] = {"AbortMultipartUpload", ON_KEY(KEEPERS | HELD_BY_INITIATOR, 0)},
	[ACTION_BYPASS_GOVERNANCE] = {"BypassGovernanceRetention", ON_KEY(OWNER, 0)},

	[ACTION_GET_OBJECT] = {"GetObject", "GetObjectVersion", ON_OBJECT(OBJECT_KEEPERS, READ)},
	[ACTION_GET_OBJECT_ACL] = {"GetObjectAcl", "GetObjectVersionAcl",
				   ON_OBJECT(OBJECT_KEEPERS, READ_ACP)},
	[ACTION_PUT_OBJECT_ACL] = {"PutObjectAcl", "PutObjectVersionAcl",
				   ON_OBJECT(OBJECT_KEEPERS, WRITE_ACP), .writes = true},
	[ACTION_GET_OBJECT_TAGGING] = {"GetObjectTagging", "GetObjectVersionTagging",
				       ON_OBJECT(OBJECT_KEEPERS | OWNER, 0)},
	[ACTION_PUT_OBJECT_TAGGING] = {"PutObjectTagging", "PutObjectVersionTagging",
				       ON_OBJECT(KEEPERS, 0), .writes = true},
	[ACTION_DELETE_OBJECT_TAGGING] = {"DeleteObjectTagging", "DeleteObjectVersionTagging",
					  ON_OBJECT(KEEPERS, 0)},
	[ACTION_GET_OBJECT_RETENTION] = {"GetObjectRetention", ON_OBJECT(KEEPERS, 0)},
	[ACTION_PUT_OBJECT_RETENTION] = {"PutObjectRetention", ON_OBJECT(KEEPERS, 0),
					 .writes = true},
	[ACTION_GET_OBJECT_LEGAL_HOLD] = {"GetObjectLegalHold", ON_OBJECT(KEEPERS, 0)},
	[ACTION_PUT_OBJECT_LEGAL_HOLD] = {"PutObjectLegalHold", ON_OBJECT(KEEPERS, 0),
					  .writes = true},

	[ACTION_GET_BUCKET_ACL] = {"GetBucketAcl", .holders = KEEPERS, .granted_by = READ_ACP},
	[ACTION_PUT_BUCKET_ACL] = {"PutBucketAcl", .holders = OWNER, .granted_by = WRITE_ACP,
				   .writes = true},
	[ACTION_GET_BUCKET_POLICY] = {"GetBucketPolicy", .holders = OWNER, .lifeline = true},
	[ACTION_PUT_BUCKET_POLICY] = {"PutBucketPolicy", .holders = OWNER, .lifeline = true},
	[ACTION_DELETE_BUCKET_POLICY] = {"DeleteBucketPolicy", .holders = OWNER, .lifeline = true},
	[ACTION_GET_BUCKET_POLICY_STATUS] = {"GetBucketPolicyStatus", .holders = KEEPERS},
	[ACTION_GET_PUBLIC_ACCESS_BLOCK] = {"GetBucketPublicAccessBlock", .holders = KEEPERS},
	[ACTION_PUT_PUBLIC_ACCESS_BLOCK] = {"PutBucketPublicAccessBlock", .holders = OWNER},
	[ACTION_GET_BUCKET_OWNERSHIP] = {"GetBucketOwnershipControls", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_OWNERSHIP] = {"PutBucketOwnershipControls", .holders = OWNER},
	[ACTION_GET_BUCKET_VERSIONING] = {"GetBucketVersioning", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_VERSIONING] = {"PutBucketVersioning", .holders = OWNER},
	[ACTION_GET_BUCKET_TAGGING] = {"GetBucketTagging", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_TAGGING] = {"PutBucketTagging", .holders = OWNER},
	[ACTION_GET_BUCKET_CORS] = {"GetBucketCORS", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_CORS] = {"PutBucketCORS", .holders = OWNER},
	[ACTION_GET_BUCKET_LIFECYCLE] = {"GetLifecycleConfiguration", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_LIFECYCLE] = {"PutLifecycleConfiguration", .holders = OWNER},
	[ACTION_GET_BUCKET_OBJECT_LOCK] = {"GetBucketObjectLockConfiguration", .holders = KEEPERS},
	[ACTION_PUT_BUCKET_OBJECT_LOCK] = {"PutBucketObjectLockConfiguration", .holders = OWNER},

	[ACTION_GET_STATS] = {.holders = KEEPERS},
	[ACTION_READ_EVENTS] = {.holders = KEEPERS, .sweeps = {ACTION_LIST_OBJECTS}},
	[ACTION_EXPORT] = {.holders = KEEPERS, .sweeps = {ACTION_GET_OBJECT, ACTION_LIST_OBJECTS}},
	[ACTION_IMPORT] = {.holders = KEEPERS, .sweeps = {ACTION_PUT_OBJECT, ACTION_DELETE_OBJECT}},
};

/* Policies written for Amazon name these, and nothing is lost by their having no effect. */
static const char *const foreign[] = {
	"CreateBucket", "ListAllMyBuckets", "RestoreObject", "ObjectOwnerOverrideToBucketOwner",
	"GetObjectAttributes", "GetObjectVersionAttributes",
	"GetObjectTorrent", "GetObjectVersionTorrent", "GetObjectVersionForReplication",
	"ReplicateObject", "ReplicateDelete", "ReplicateTags",
	"GetAccelerateConfiguration", "PutAccelerateConfiguration",
	"GetAnalyticsConfiguration", "PutAnalyticsConfiguration",
	"GetEncryptionConfiguration", "PutEncryptionConfiguration",
	"GetIntelligentTieringConfiguration", "PutIntelligentTieringConfiguration",
	"GetInventoryConfiguration", "PutInventoryConfiguration",
	"GetMetricsConfiguration", "PutMetricsConfiguration",
	"GetReplicationConfiguration", "PutReplicationConfiguration",
	"GetBucketLogging", "PutBucketLogging", "GetBucketNotification", "PutBucketNotification",
	"GetBucketRequestPayment", "PutBucketRequestPayment",
	"GetBucketWebsite", "PutBucketWebsite", "DeleteBucketWebsite",
};
/* clang-format on */

const struct action_rule *action_rule(enum action action)
{
	return &rules[(size_t)action < COUNT_OF(rules) ? action : ACTION_ADMINISTER];
}

bool action_is_foreign(const char *pattern)
{
	for (size_t i = 0; i < COUNT_OF(foreign); i++)
		if (pattern_matches(pattern, foreign[i], PATTERN_FOLD))
			return true;
	return false;
}
