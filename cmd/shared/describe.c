#include "shared/describe.h"
#include "shared/versions.h"

#include <objctl/access.h>

json_t *describe_entry(const struct list_entry *entry, const struct bucket_settings *bucket)
{
	const char *type = entry->content_type ? entry->content_type : CONTENT_TYPE_DEFAULT;

	return json_pack("{so sI so so ss so}", "key", json_text(entry->key), "size",
			 (json_int_t)entry->size, "etag", json_text(entry->etag), "content_type",
			 json_text(type), "access",
			 access_level_name(access_effective(entry->access, bucket)),
			 "last_modified", json_time(entry->modified));
}

json_t *describe_pairs(const struct pairs *pairs)
{
	json_t *object = json_object();

	for (size_t i = 0; i < pairs->count; i++)
		if (json_object_set_new(object, pairs->items[i].name,
					json_text(pairs->items[i].value)) < 0) {
			json_decref(object);
			return NULL;
		}
	return object;
}

json_t *describe_written(const struct location *object, const struct object_info *info)
{
	return json_pack("{ss ss so sI so*}", "bucket", object->bucket, "key", object->key, "etag",
			 json_text(info->content.etag), "size", (json_int_t)info->content.size,
			 "version_id",
			 info->version.has_id ? describe_version(&info->version) : NULL);
}

void report_written(struct output *out, const struct location *object,
		    const struct object_info *info)
{
	output_report(out, describe_written(object, info), "%s", info->content.etag);
}

const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

const char *dry_run_label(bool dry_run)
{
	return dry_run ? "dry run: " : "";
}

static void print_field(struct output *out, const char *group, const char *name,
			const json_t *value)
{
	const char *dot = *group ? "." : "";

	if (json_is_string(value))
		output_line(out, "%s%s%s: %s", group, dot, name, json_string_value(value));
	else if (json_is_integer(value))
		output_line(out, "%s%s%s: %" JSON_INTEGER_FORMAT, group, dot, name,
			    json_integer_value(value));
	else if (json_is_boolean(value))
		output_line(out, "%s%s%s: %s", group, dot, name,
			    json_is_true(value) ? "true" : "false");
}

void print_record(struct output *out, json_t *record)
{
	if (out->json || !record) {
		output_json(out, record);
		return;
	}
	for (void *field = json_object_iter(record); field;
	     field = json_object_iter_next(record, field)) {
		const char *name = json_object_iter_key(field);
		json_t *value = json_object_iter_value(field);

		print_field(out, "", name, value);
		for (void *inner = json_object_iter(value); inner;
		     inner = json_object_iter_next(value, inner))
			print_field(out, name, json_object_iter_key(inner),
				    json_object_iter_value(inner));
	}
	json_decref(record);
}
