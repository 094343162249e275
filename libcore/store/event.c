/*
 * An encoded event is its sequence number, time and size (8 bytes each, little-endian),
 * its kind and its flags (1 each), then the ETag, the key, the version's id and the
 * version's name, each with a NUL after it.
 */
#include "store/event.h"

#include "base/bytes.h"
#include "store/slot.h"

#include <string.h>

#define FLAG_EXTERNAL 1

enum {
	AT_SEQUENCE = 0,
	AT_TIME = 8,
	AT_SIZE = 16,
	AT_KIND = 24,
	AT_FLAGS = 25,
	AT_TEXTS = 26,
};

const char *event_kind_name(enum event_kind kind)
{
	static const char *const names[EVENT_KINDS] = {
		[EVENT_PUT] = "put",
		[EVENT_DELETE] = "delete",
		[EVENT_APPEND] = "append",
		[EVENT_TRUNCATE] = "truncate",
		[EVENT_UPDATE] = "update",
		[EVENT_DELETE_MARKER] = "delete_marker",
		[EVENT_DELETE_VERSION] = "delete_version",
	};

	return names[kind];
}

uint64_t event_base(const struct state *state)
{
	return state->began / 1000;
}

static bool is_event(const struct record *record)
{
	if (record->type == RECORD_TOMBSTONE || (record->flags & RECORD_RELOCATED))
		return false;
	return record->type != RECORD_ABSENT || (record->flags & RECORD_ADOPTED);
}

static enum event_kind kind_of(const struct record *record, const struct object_info *info)
{
	if (!record_has_info(record))
		return key_is_slot(record->key) ? EVENT_DELETE_VERSION : EVENT_DELETE;
	if (info->version.is_marker)
		return EVENT_DELETE_MARKER;
	if (record->type == RECORD_APPEND)
		return record->flags & RECORD_ABORTED ? EVENT_TRUNCATE : EVENT_APPEND;
	if (record->flags & RECORD_RESTATED)
		return EVENT_UPDATE;
	return record->type == RECORD_PUT || (record->flags & RECORD_ADOPTED) ? EVENT_PUT
									      : EVENT_UPDATE;
}

static void name_object(struct event *event, const struct record *record,
			const struct object_info *info)
{
	struct slot slot;

	slot_parse(&slot, record->key);
	text_copy(event->key, sizeof(event->key), slot.key);
	text_copy(event->version_id, sizeof(event->version_id), slot.id);
	text_copy(event->version_name, sizeof(event->version_name), slot.name);
	if (info->version.has_id && !key_is_slot(record->key))
		version_id_format(event->version_id, &info->version);
}

int event_from_record(struct event *event, const struct record *record, uint64_t base,
		      struct error *err)
{
	SCOPED(object_info) info = {0};

	if (!is_event(record))
		return 0;
	if (record_has_info(record) && record_info(record, &info, err) < 0)
		return -1;
	event->sequence = base + record->at.sequence;
	event->time = record->time;
	event->kind = kind_of(record, &info);
	event->external = record->flags & RECORD_ADOPTED;
	event->size = info.content.size;
	text_copy(event->etag, sizeof(event->etag),
		  info.version.is_marker ? "" : info.content.etag);
	name_object(event, record, &info);
	return 1;
}

void event_encode(struct buffer *out, const struct event *event)
{
	const char *texts[] = {event->etag, event->key, event->version_id, event->version_name};
	uint8_t fixed[AT_TEXTS];

	bytes_put(fixed + AT_SEQUENCE, 8, event->sequence);
	bytes_put(fixed + AT_TIME, 8, (uint64_t)event->time);
	bytes_put(fixed + AT_SIZE, 8, event->size);
	bytes_put(fixed + AT_KIND, 1, event->kind);
	bytes_put(fixed + AT_FLAGS, 1, event->external ? FLAG_EXTERNAL : 0);
	buffer_add(out, fixed, sizeof(fixed));
	for (size_t i = 0; i < COUNT_OF(texts); i++)
		buffer_add(out, texts[i], strlen(texts[i]) + 1);
}

static bool take_text(char *out, size_t room, const char **next, const char *end)
{
	size_t limit = smaller(room, (size_t)(end - *next));
	size_t length = strnlen(*next, limit);

	if (length == limit)
		return false;
	memcpy(out, *next, length + 1);
	*next += length + 1;
	return true;
}

size_t event_decode(struct event *event, const char *bytes, size_t size)
{
	if (size < AT_TEXTS || bytes_get(bytes + AT_KIND, 1) >= EVENT_KINDS)
		return 0;
	const char *next = bytes + AT_TEXTS;
	const char *end = bytes + size;

	event->sequence = bytes_get(bytes + AT_SEQUENCE, 8);
	event->time = (int64_t)bytes_get(bytes + AT_TIME, 8);
	event->size = bytes_get(bytes + AT_SIZE, 8);
	event->kind = (enum event_kind)bytes_get(bytes + AT_KIND, 1);
	event->external = bytes_get(bytes + AT_FLAGS, 1) & FLAG_EXTERNAL;
	if (!take_text(event->etag, sizeof(event->etag), &next, end) ||
	    !take_text(event->key, sizeof(event->key), &next, end) ||
	    !take_text(event->version_id, sizeof(event->version_id), &next, end) ||
	    !take_text(event->version_name, sizeof(event->version_name), &next, end))
		return 0;
	return (size_t)(next - bytes);
}
