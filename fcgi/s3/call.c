#include "s3/call.h"

#include "s3/fault.h"

#include <objctl/clock.h>

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void place_release(struct place *place)
{
	object_free(place->object);
	bucket_free(place->bucket);
	buffer_release(&place->text);
}

void s3_call_release(struct s3_call *call)
{
	place_release(&call->source);
	place_release(&call->target);
	buffer_release(&call->spellings);
	buffer_release(&call->form_key);
	buffer_release(&call->widened_names);
	free(call->widened.headers);
}

struct access_request s3_request(const struct s3_call *call, const struct place *place,
				 enum action action)
{
	return (struct access_request){
		.action = action,
		.bucket = place->bucket_name,
		.handle = place->bucket,
		.key = place->key,
		.version = place->version,
		.upload_id = s3_query(call, "uploadId"),
		.context = &call->context,
	};
}

int s3_allow(const struct s3_call *call, enum action action, const char *bucket, const char *key,
	     struct error *err)
{
	const struct place *target = &call->target;

	assert(strcmp(bucket, target->bucket_name) == 0);
	return s3_allow_version(call, action, key,
				key == target->key ? &target->version : &(struct version_ref){0},
				err);
}

int s3_allow_version(const struct s3_call *call, enum action action, const char *key,
		     const struct version_ref *version, struct error *err)
{
	struct access_request request = s3_request(call, &call->target, action);

	request.key = key;
	request.version = *version;
	return access_check(&call->caller, &request, err);
}

int s3_allow_writing(const struct s3_call *call, enum action action, const struct meta *written,
		     struct error *err)
{
	struct access_request request = s3_request(call, &call->target, action);

	request.written = written;
	return access_check(&call->caller, &request, err);
}

const struct guard *s3_guard(struct s3_call *call, enum action action, const struct meta *written)
{
	struct access_request request = s3_request(call, &call->target, action);

	request.written = written;
	request.written_later = !written;
	return access_guard_init(&call->guard, &call->caller, &request);
}

const char *s3_header(const struct s3_call *call, const char *name)
{
	return request_header(call->request, name);
}

const char *s3_query(const struct s3_call *call, const char *name)
{
	return request_query(call->request, name);
}

int s3_parse_number(const char *name, const char *text, uint64_t *out, struct error *err)
{
	if (text && !number_parse(text, out))
		return s3_fail(err, S3_INVALID_ARGUMENT,
			       "%s must be a whole number that is not negative, not \"%s\"", name,
			       text);
	return 0;
}

int s3_parse_date(const char *name, const char *text, int64_t *out, struct error *err)
{
	if (text && !time_parse(text, TIME_HTTP, out) && !time_parse(text, TIME_RFC3339, out))
		return s3_fail(err, S3_INVALID_ARGUMENT, "%s must be a date, not \"%s\"", name,
			       text);
	return 0;
}

struct upload_ref s3_upload(const struct s3_call *call)
{
	return (struct upload_ref){call->target.bucket, call->target.key,
				   s3_query(call, "uploadId")};
}

int s3_part_number(const struct s3_call *call, uint32_t *out, struct error *err)
{
	const char *text = s3_query(call, "partNumber");
	uint64_t number = 0;

	if (!text || !number_parse(text, &number) || number < 1 || number > PART_NUMBER_MAX)
		return s3_fail(err, S3_INVALID_ARGUMENT, "partNumber must be from 1 to %d",
			       PART_NUMBER_MAX);
	*out = (uint32_t)number;
	return 0;
}

bool s3_list_has(const char *list, const char *separators, const char *word)
{
	size_t wanted = strlen(word);

	while (list && *list) {
		size_t length = strcspn(list, separators);

		if (length == wanted && strncasecmp(list, word, length) == 0)
			return true;
		list += length + strspn(list + length, separators);
	}
	return false;
}
