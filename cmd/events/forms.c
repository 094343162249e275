#include "events/forms.h"

#include "frame/output.h"

#include <inttypes.h>
#include <objctl/signature.h>
#include <stdio.h>

static const char *or_null(const char *text)
{
	return *text ? text : NULL;
}

static json_t *size_if_any(const struct event *event)
{
	return *event->etag ? json_integer((json_int_t)event->size) : NULL;
}

json_t *form_native(const char *bucket, const struct event *event)
{
	return json_pack("{sI ss ss so so? ss? so ss* ss* so*}", "seq", (json_int_t)event->sequence,
			 "kind", event_kind_name(event->kind), "bucket", bucket, "key",
			 json_text(event->key), "size", size_if_any(event), "etag",
			 or_null(event->etag), "time", json_time(event->time), "version_id",
			 or_null(event->version_id), "version_name", or_null(event->version_name),
			 "external", event->external ? json_true() : NULL);
}

/* S3 has no word for an append, and calls every write that gives a key new bytes a creation. */
static const char *s3_name(enum event_kind kind)
{
	static const char *const names[EVENT_KINDS] = {
		[EVENT_PUT] = "ObjectCreated:Put",
		[EVENT_DELETE] = "ObjectRemoved:Delete",
		[EVENT_APPEND] = "ObjectCreated:Put",
		[EVENT_TRUNCATE] = "ObjectCreated:Put",
		[EVENT_UPDATE] = "ObjectUpdated:Metadata",
		[EVENT_DELETE_MARKER] = "ObjectRemoved:DeleteMarkerCreated",
		[EVENT_DELETE_VERSION] = "ObjectRemoved:Delete",
	};

	return names[kind];
}

/* As in a web form, which is how S3's receivers decode a key. */
static json_t *encoded_key(const char *key)
{
	SCOPED(buffer) encoded = {0};

	percent_encode(&encoded, key, "/ ");
	for (size_t i = 0; i < encoded.length; i++)
		if (encoded.data[i] == ' ')
			encoded.data[i] = '+';
	return encoded.failed ? NULL : json_string(encoded.data);
}

static json_t *s3_object(const struct event *event)
{
	char sequencer[HEX_SIZE(8)];

	(void)snprintf(sequencer, sizeof(sequencer), "%016" PRIX64, event->sequence);
	return json_pack("{so so* ss* ss* ss* ss}", "key", encoded_key(event->key), "size",
			 size_if_any(event), "eTag", or_null(event->etag), "versionId",
			 or_null(event->version_id), "versionName", or_null(event->version_name),
			 "sequencer", sequencer);
}

/* The feed does not know who made a change. Strict receivers want the members all the same. */
json_t *form_s3(const char *bucket, const struct event *event)
{
	return json_pack("{ss ss ss so ss s{ss} s{ss} s{ss ss} s{ss ss s{ss s{ss} ss+} so}}",
			 "eventVersion", "2.1", "eventSource", "aws:s3", "awsRegion",
			 SIGV4_DEFAULT_REGION, "eventTime", json_time(event->time), "eventName",
			 s3_name(event->kind), "userIdentity", "principalId", "",
			 "requestParameters", "sourceIPAddress", "0.0.0.0", "responseElements",
			 "x-amz-request-id", "", "x-amz-id-2", "", "s3", "s3SchemaVersion", "1.0",
			 "configurationId", "objctl", "bucket", "name", bucket, "ownerIdentity",
			 "principalId", "", "arn", "arn:aws:s3:::", bucket, "object",
			 s3_object(event));
}
