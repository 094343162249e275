#include "http/condition.h"
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/payload.h"
#include "s3/version.h"
#include "s3/xml_write.h"

#include <objctl/txn.h>
#include <objctl/version.h>

#include <stdlib.h>
#include <string.h>

#define KEYS_MAX 1000

/* The conditions that only a delete has, as text. Any may be NULL. */
struct delete_terms {
	const char *modified_at;
	const char *size;
};

/* What is already gone counts as deleted, whatever it was to be like. */
static int delete_if(struct bucket *bucket, struct delete_request request,
		     const struct delete_terms *terms, struct version *out, struct error *err)
{
	int64_t modified_at;
	uint64_t size;

	if (s3_parse_date("the last-modified time", terms->modified_at, &modified_at, err) < 0 ||
	    s3_parse_number("the size", terms->size, &size, err) < 0)
		return -1;
	request.only_if.if_modified_at = terms->modified_at ? &modified_at : NULL;
	request.only_if.if_size = terms->size ? &size : NULL;
	if (object_delete_version(bucket, &request, out, err) < 0 &&
	    err->code != ERR_NOTHING_TO_MATCH)
		return -1;
	return 0;
}

int s3_delete_object(struct s3_call *call, struct error *err)
{
	struct http_conditions conditions;
	struct delete_request request = {
		.key = call->target.key,
		.only_if = *http_conditions_read(&conditions, call->request, ""),
		.version = call->target.version,
		.bypass_governance =
			s3_bypasses_governance(call, call->target.key, &call->target.version),
	};
	struct delete_terms terms = {
		.modified_at = s3_header(call, "x-amz-if-match-last-modified-time"),
		.size = s3_header(call, "x-amz-if-match-size"),
	};
	struct version version = {0};
	char id[VERSION_ID_SIZE];

	request.only_if.guard = s3_guard(call, ACTION_DELETE_OBJECT, NULL);
	if (delete_if(call->target.bucket, request, &terms, &version, err) < 0)
		return -1;
	call->response->status = 204;
	if (version.is_marker)
		response_header(call->response, "x-amz-delete-marker", "true");
	if (request.version.id || version.is_marker)
		response_header(call->response, "x-amz-version-id",
				request.version.id ? request.version.id
						   : version_id_format(id, &version));
	return 0;
}

/* Each object of a DeleteObjects is its elements' text, by their names. */
struct delete_list {
	struct pairs *objects;
	size_t count; /* of those whose element has ended */
	bool quiet;
};

static void delete_list_release(struct delete_list *list)
{
	for (size_t i = 0; list->objects && i < smaller(list->count + 1, KEYS_MAX); i++)
		pairs_release(&list->objects[i]);
	free(list->objects);
}

static bool is_object_field(const char *path)
{
	static const char *const fields[] = {"Key", "VersionId", "ETag", "LastModifiedTime",
					     "Size"};

	for (size_t i = 0; text_starts_with(path, "Object/") && i < COUNT_OF(fields); i++)
		if (strcmp(path + strlen("Object/"), fields[i]) == 0)
			return true;
	return false;
}

static int visit_delete(void *context, const char *path, char *text, struct error *err)
{
	struct delete_list *list = context;
	struct pairs *object = &list->objects[list->count];

	if (strcmp(path, "Quiet") == 0)
		return boolean_parse(text_trim(text), &list->quiet) ? 0 : xml_unexpected(path, err);
	if (list->count == KEYS_MAX)
		return s3_fail(err, S3_MALFORMED_XML, "a request may delete at most %d keys",
			       KEYS_MAX);
	if (strcmp(path, "Object") == 0 && pairs_get(object, "Key")) {
		list->count++;
		return 0;
	}
	if (!is_object_field(path) || pairs_get(object, path + strlen("Object/")))
		return xml_unexpected(path, err);
	path += strlen("Object/");
	return pairs_set(object, path, strcmp(path, "Key") == 0 ? text : text_trim(text), err);
}

struct deletion {
	struct s3_call *call;
	struct txn *txn;
	bool has_history;
	bool quiet;
};

static void deletion_release(struct deletion *deletion)
{
	txn_free(deletion->txn);
}

/*
 * A key goes alone if it can fail, which would take the whole transaction with it,
 * or if the answer must name its delete marker.
 */
static int delete_one(const struct deletion *deletion, const struct pairs *object,
		      struct version *out, struct error *err)
{
	struct s3_call *call = deletion->call;
	const char *id = pairs_get(object, "VersionId");
	struct delete_request request = {
		.key = pairs_get(object, "Key"),
		.only_if.if_match = pairs_get(object, "ETag"),
	};
	struct delete_terms terms = {pairs_get(object, "LastModifiedTime"),
				     pairs_get(object, "Size")};

	if (id && *id && (deletion->has_history || strcmp(id, "null") != 0))
		request.version.id = id;
	if (key_check(request.key, err) < 0 ||
	    s3_allow_version(call, ACTION_DELETE_OBJECT, request.key, &request.version, err) < 0)
		return -1;
	request.bypass_governance = s3_bypasses_governance(call, request.key, &request.version);
	request.only_if.guard = s3_guard(call, ACTION_DELETE_OBJECT, NULL);
	if (request.only_if.guard || request.only_if.if_match || terms.modified_at || terms.size ||
	    request.version.id || (deletion->has_history && !deletion->quiet))
		return delete_if(call->target.bucket, request, &terms, out, err);
	return txn_delete(deletion->txn, &request, err);
}

static void add_outcome(struct buffer *out, const struct pairs *object,
			const struct version *version, const struct error *failure)
{
	const char *element = failure ? "Error" : "Deleted";
	char id[VERSION_ID_SIZE];

	xml_open(out, element);
	xml_text(out, "Key", pairs_get(object, "Key"));
	xml_text(out, "VersionId", pairs_get(object, "VersionId"));
	if (failure) {
		s3_add_failure(out, failure);
	} else if (version->is_marker) {
		xml_boolean(out, "DeleteMarker", true);
		xml_text(out, "DeleteMarkerVersionId", version_id_format(id, version));
	}
	xml_close(out, element);
}

static int delete_all(struct s3_call *call, const struct delete_list *list, struct error *err)
{
	struct buffer *out = xml_begin(call->response, "DeleteResult");
	SCOPED(deletion) deletion = {.call = call, .quiet = list->quiet};
	struct bucket_settings settings;

	if (bucket_settings(call->target.bucket, &settings, err) < 0 ||
	    txn_new(&deletion.txn, call->target.bucket, err) < 0)
		return -1;
	deletion.has_history = settings.versioning != VERSIONING_OFF;
	for (size_t i = 0; i < list->count; i++) {
		struct version version = {0};
		bool failed = delete_one(&deletion, &list->objects[i], &version, err) < 0;

		if (failed)
			response_log_failure(call->response, err);
		if (failed || !list->quiet)
			add_outcome(out, &list->objects[i], &version, failed ? err : NULL);
	}
	xml_close(out, "DeleteResult");
	return txn_commit(deletion.txn, err);
}

int s3_delete_objects(struct s3_call *call, struct error *err)
{
	SCOPED(delete_list) list = {.objects = calloc(KEYS_MAX, sizeof(struct pairs))};
	struct document document = {.root = "Delete", .visit = visit_delete, .context = &list};

	if (!list.objects)
		return error_no_memory(err);
	if (payload_read_document(call, &document, err) < 0)
		return -1;
	if (list.count == 0)
		return s3_fail(err, S3_MALFORMED_XML, "the request names no Object to delete");
	return delete_all(call, &list, err);
}
