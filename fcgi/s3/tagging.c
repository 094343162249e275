/* The tags of objects and buckets. */
#include "s3/fault.h"
#include "s3/handlers.h"
#include "s3/meta.h"
#include "s3/version.h"
#include "s3/xml_shape.h"

#include <objctl/history.h>

static struct xml_form tagging(void)
{
	return (struct xml_form){"Tagging", ruleset_tags.members};
}

static int take_tags(const json_t *document, size_t limit, struct pairs *tags, struct error *err)
{
	if (tags_from_list(json_object_get(document, "TagSet"), tags, err) < 0 ||
	    tags_check(tags, limit, err) < 0)
		return s3_refine(err, ERR_INVALID, S3_INVALID_TAG);
	return 0;
}

int s3_parse_tagging(const char *xml, struct pairs *tags, struct error *err)
{
	struct xml_form form = tagging();
	OWNED_JSON document = NULL;

	if (xml_read_text(xml, &form, &document, err) < 0)
		return -1;
	return take_tags(document, TAGS_MAX, tags, err);
}

static int read_tags(struct s3_call *call, size_t limit, struct pairs *tags, struct error *err)
{
	struct xml_form form = tagging();
	OWNED_JSON document = NULL;

	if (xml_read_body(call, &form, &document, err) < 0)
		return -1;
	return take_tags(document, limit, tags, err);
}

static int answer(struct s3_call *call, const struct pairs *tags, struct error *err)
{
	struct xml_form form = tagging();
	OWNED_JSON document = tags_to_document(tags);

	return xml_answer(call, &form, document, err);
}

int s3_get_object_tagging(struct s3_call *call, struct error *err)
{
	const struct object_info *info = object_info(call->target.object);

	s3_add_version(call, "x-amz-version-id", &call->target, &info->version);
	return answer(call, &info->meta.tags, err);
}

static int replace_tags(struct s3_call *call, enum action action, const struct pairs *tags,
			struct error *err)
{
	const struct place *target = &call->target;
	struct update_request update = {
		.key = target->key,
		.version = target->version,
		.guard = s3_guard(call, action, &(struct meta){.tags = *tags})};
	struct tag_change change = {.set = tags, .replace = true};
	SCOPED(object_info) info = {0};

	if (object_change_tags(target->bucket, &update, &change, &info, err) < 0)
		return -1;
	s3_add_version(call, "x-amz-version-id", target, &info.version);
	return 0;
}

int s3_put_object_tagging(struct s3_call *call, struct error *err)
{
	SCOPED(pairs) tags = {0};

	if (read_tags(call, TAGS_MAX, &tags, err) < 0 ||
	    s3_allow_writing(call, ACTION_PUT_OBJECT_TAGGING, &(struct meta){.tags = tags}, err) <
		    0)
		return -1;
	return replace_tags(call, ACTION_PUT_OBJECT_TAGGING, &tags, err);
}

int s3_delete_object_tagging(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return replace_tags(call, ACTION_DELETE_OBJECT_TAGGING, &(struct pairs){0}, err);
}

int s3_get_bucket_tagging(struct s3_call *call, struct error *err)
{
	SCOPED(pairs) tags = {0};

	if (bucket_tags(call->target.bucket, &tags, err) < 0)
		return -1;
	if (tags.count == 0)
		return s3_fail(err, S3_NO_SUCH_TAG_SET, "the bucket has no tags");
	return answer(call, &tags, err);
}

int s3_put_bucket_tagging(struct s3_call *call, struct error *err)
{
	SCOPED(pairs) tags = {0};

	call->response->status = 204;
	if (read_tags(call, BUCKET_TAGS_MAX, &tags, err) < 0 ||
	    s3_allow_writing(call, ACTION_PUT_BUCKET_TAGGING, &(struct meta){.tags = tags}, err) <
		    0)
		return -1;
	return bucket_set_tags(call->target.bucket, &tags, err);
}

int s3_delete_bucket_tagging(struct s3_call *call, struct error *err)
{
	call->response->status = 204;
	return ruleset_save(call->target.bucket, &ruleset_tags, NULL, err);
}
