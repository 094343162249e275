/* Access control lists, in headers and as the ?acl of buckets and objects. */
#include "s3/acl.h"

#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/payload.h"
#include "s3/xml_write.h"

#include <string.h>
#include <strings.h>

#define GRANT_PATH "AccessControlList/Grant"
#define GRANTEE_SIZE (USER_EMAIL_MAX + 1)

static const struct group {
	const char *name;
	const char *uri;
} groups[] = {
	{GROUP_EVERYBODY, "http://acs.amazonaws.com/groups/global/AllUsers"},
	{GROUP_USERS, "http://acs.amazonaws.com/groups/global/AuthenticatedUsers"},
	{GROUP_LOG_DELIVERY, "http://acs.amazonaws.com/groups/s3/LogDelivery"},
};

static const char *const grant_headers[PERMISSION_COUNT] = {
	[PERMISSION_READ] = "x-amz-grant-read",
	[PERMISSION_WRITE] = "x-amz-grant-write",
	[PERMISSION_READ_ACP] = "x-amz-grant-read-acp",
	[PERMISSION_WRITE_ACP] = "x-amz-grant-write-acp",
	[PERMISSION_FULL_CONTROL] = "x-amz-grant-full-control",
};

static int add_group(struct acl *acl, struct store *store, enum permission permission,
		     const char *uri, struct error *err)
{
	for (size_t i = 0; i < COUNT_OF(groups); i++)
		if (strcmp(uri, groups[i].uri) == 0)
			return acl_add(acl, store, permission, groups[i].name, err);
	return s3_fail(err, S3_INVALID_ARGUMENT, "\"%.200s\" is not the URI of a group", uri);
}

/* `kind` is "id", "emailAddress" or "uri", in either case. */
static int add_grantee(struct acl *acl, struct store *store, enum permission permission,
		       const char *kind, const char *value, struct error *err)
{
	bool by_email = strcasecmp(kind, "emailAddress") == 0;
	struct user user;

	if (strcasecmp(kind, "uri") == 0)
		return add_group(acl, store, permission, value, err);
	if (by_email && user_find_by_email(store, value, &user, err) < 0)
		return s3_refine(err, ERR_NO_USER, S3_UNRESOLVABLE_EMAIL);
	if (!by_email && (strcasecmp(kind, "id") != 0 || *value == '@'))
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "a grantee is a user's id or emailAddress, or a group's uri");
	return acl_add(acl, store, permission, by_email ? user.name : value, err);
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || *text != '"' || text[length - 1] != '"')
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

/* id="alice", uri="http://..." */
static int read_grant_header(struct acl *acl, struct store *store, enum permission permission,
			     const char *header, struct error *err)
{
	SCOPED(buffer) text = {0};
	size_t count = 0;

	buffer_add_text(&text, header);
	if (buffer_check(&text, err) < 0)
		return -1;
	for (char *rest = text.data, *item; (item = strsep(&rest, ","));) {
		const char *kind = text_trim(strsep(&item, "="));

		if (acl_check_count(++count, err) < 0 ||
		    add_grantee(acl, store, permission, kind, item ? unquote(text_trim(item)) : "",
				err) < 0)
			return -1;
	}
	return 0;
}

int s3_read_acl(const struct s3_call *call, struct acl *out, struct error *err)
{
	const char *canned = s3_header(call, "x-amz-acl");

	out->count = 0;
	for (enum permission each = 0; each < PERMISSION_COUNT; each++) {
		const char *header = s3_header(call, grant_headers[each]);

		if (header && *header &&
		    read_grant_header(out, call->server->store, each, header, err) < 0)
			return -1;
	}
	if (!canned || !*canned)
		return out->count > 0;
	if (out->count > 0)
		return s3_fail(err, S3_INVALID_REQUEST,
			       "x-amz-acl and x-amz-grant-* exclude each other");
	return acl_add_canned(out, canned, err) < 0 ? -1 : 1;
}

/* Root and a bucket's keys leave an object to its bucket's level. Others get Amazon's default. */
int s3_label(struct s3_call *call, struct meta *meta, struct error *err)
{
	struct access_request request = s3_request(call, &call->target, ACTION_MODIFY_OBJECT);
	enum caller_kind kind = call->caller.kind;
	struct acl acl;
	int given = s3_read_acl(call, &acl, err);

	if (given < 0 || acl_label(&call->caller, &request, given ? &acl : NULL, meta, err) < 0)
		return -1;
	struct meta asked = *meta;

	asked.access = given ? acl_level(&acl) : meta->access;
	call->write_guard = s3_guard(call, ACTION_MODIFY_OBJECT, &asked);
	if (!given && kind != CALLER_ROOT && kind != CALLER_BUCKET)
		meta->access = ACCESS_PRIVATE;
	return 0;
}

int s3_admit_rename(const struct s3_call *call, enum access_level *level, struct error *err)
{
	struct access_request request = s3_request(call, &call->target, ACTION_MODIFY_OBJECT);
	const char *canned = s3_header(call, "x-amz-acl");

	if (canned && strcmp(canned, "private") == 0)
		*level = ACCESS_PRIVATE;
	else if (canned && strcmp(canned, "public-read") == 0)
		*level = ACCESS_PUBLIC;
	else if (canned && *canned)
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "a rename's x-amz-acl may be private or public-read");
	request.key = call->source.key;
	return acl_admit_move(&call->caller, &request, call->target.key, *level, err);
}

static void add_grant(struct buffer *out, const struct grant *grant)
{
	const char *uri = NULL;

	for (size_t i = 0; i < COUNT_OF(groups); i++)
		if (strcmp(grant->grantee, groups[i].name) == 0)
			uri = groups[i].uri;
	buffer_printf(out,
		      "<Grant><Grantee xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" "
		      "xsi:type=\"%s\">",
		      uri ? "Group" : "CanonicalUser");
	if (uri)
		xml_text(out, "URI", uri);
	else
		xml_user_fields(out, grant->grantee);
	xml_close(out, "Grantee");
	xml_text(out, "Permission", permission_name(grant->permission));
	xml_close(out, "Grant");
}

static int answer_acl(struct s3_call *call, const struct meta *object, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "AccessControlPolicy");
	struct acl acl;

	if (acl_read(call->target.bucket, object, &acl, err) < 0)
		return -1;
	xml_user(out, "Owner", acl.owner);
	xml_open(out, "AccessControlList");
	for (size_t i = 0; i < acl.count; i++)
		add_grant(out, &acl.grants[i]);
	xml_close(out, "AccessControlList");
	xml_close(out, "AccessControlPolicy");
	return 0;
}

int s3_get_bucket_acl(struct s3_call *call, struct error *err)
{
	return answer_acl(call, NULL, err);
}

int s3_get_object_acl(struct s3_call *call, struct error *err)
{
	return answer_acl(call, &object_info(call->target.object)->meta, err);
}

struct acl_document {
	struct store *store;
	struct acl *acl;
	bool has_content;
	size_t grants;
	/* Of the Grant that is being read. */
	char kind[sizeof("EmailAddress")];
	char grantee[GRANTEE_SIZE];
	bool has_permission;
	enum permission permission;
};

static int end_grant(struct acl_document *it, struct error *err)
{
	if (!*it->kind || !it->has_permission)
		return s3_fail(err, S3_MALFORMED_ACL, "a Grant needs a Grantee and a Permission");
	if (acl_check_count(++it->grants, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_MALFORMED_ACL);
	if (add_grantee(it->acl, it->store, it->permission, it->kind, it->grantee, err) < 0)
		return -1;
	*it->kind = '\0';
	it->has_permission = false;
	return 0;
}

static int visit_grant(struct acl_document *it, const char *path, const char *text,
		       struct error *err)
{
	const char *field = path + strlen(GRANT_PATH "/");

	if (strcmp(field, "Permission") == 0 && !it->has_permission) {
		it->has_permission = true;
		return permission_parse(text, &it->permission, err) < 0
			       ? s3_refine(err, ERR_INVALID, S3_MALFORMED_ACL)
			       : 0;
	}
	if (s3_list_has("Grantee Grantee/DisplayName", " ", field))
		return 0;
	if (!s3_list_has("Grantee/ID Grantee/EmailAddress Grantee/URI", " ", field) || *it->kind ||
	    !text_copy(it->grantee, sizeof(it->grantee), text))
		return xml_unexpected(path, err);
	text_copy(it->kind, sizeof(it->kind), field + strlen("Grantee/"));
	return 0;
}

/* A list cannot change the owner, so the one that it names is passed over. */
static int visit_acl(void *context, const char *path, char *text, struct error *err)
{
	struct acl_document *it = context;

	it->has_content = true;
	if (s3_list_has("Owner Owner/ID Owner/DisplayName AccessControlList", " ", path))
		return 0;
	if (strcmp(path, GRANT_PATH) == 0)
		return end_grant(it, err);
	if (!text_starts_with(path, GRANT_PATH "/"))
		return xml_unexpected(path, err);
	return visit_grant(it, path, text_trim(text), err);
}

static int read_new_acl(struct s3_call *call, struct acl *acl, struct error *err)
{
	struct acl_document it = {.store = call->server->store, .acl = acl};
	struct document document = {
		.root = "AccessControlPolicy", .visit = visit_acl, .context = &it};
	int in_headers = s3_read_acl(call, acl, err);

	if (in_headers < 0 || payload_read_document(call, &document, err) < 0)
		return -1;
	if (in_headers && it.has_content)
		return s3_fail(err, S3_UNEXPECTED_CONTENT,
			       "give the list in headers or in the body, not in both");
	if (!in_headers && !it.has_content)
		return s3_fail(err, S3_MISSING_SECURITY_HEADER,
			       "the request needs x-amz-acl, x-amz-grant-* or a list in its body");
	return 0;
}

int s3_put_bucket_acl(struct s3_call *call, struct error *err)
{
	struct acl acl;

	if (read_new_acl(call, &acl, err) < 0 ||
	    s3_allow_writing(call, ACTION_PUT_BUCKET_ACL, &(struct meta){.access = acl_level(&acl)},
			     err) < 0)
		return -1;
	return acl_set_on_bucket(call->target.bucket, &acl, err);
}

int s3_put_object_acl(struct s3_call *call, struct error *err)
{
	struct access_request request = s3_request(call, &call->target, ACTION_PUT_OBJECT_ACL);
	struct acl acl;

	if (read_new_acl(call, &acl, err) < 0)
		return -1;
	return acl_set_on_object(&call->caller, &request, &acl, err);
}
