#include "store/record.h"

#include "base/bytes.h"
#include "store/info.h"

#include <string.h>

#define RECORD_MAGIC "OBJR"

/* Offsets in the header. */
enum {
	AT_CRC = 4,
	AT_SEQUENCE = 8,
	AT_TIME = 16,
	AT_FLUSH_DISTANCE = 24,
	AT_TYPE = 28,
	AT_STAGED_SIZE = 29,
	AT_FLAGS = 30,
	AT_KEY_SIZE = 32,
	AT_FIELDS_SIZE = 36,
	AT_BODY_SIZE = 40,
	AT_TEXT_CRC = 44,
	AT_BODY_CRC = 48,
};

static uint32_t header_crc(const char *header, const struct segment *segment, uint64_t offset)
{
	uint8_t bytes[16 + RECORD_HEADER_SIZE - AT_SEQUENCE];

	bytes_put(bytes, 8, segment->salt);
	bytes_put(bytes + 8, 8, offset);
	memcpy(bytes + 16, header + AT_SEQUENCE, RECORD_HEADER_SIZE - AT_SEQUENCE);
	return crc32c_add(0, bytes, sizeof(bytes));
}

static uint64_t padded(uint64_t size)
{
	return (size + RECORD_ALIGNMENT - 1) / RECORD_ALIGNMENT * RECORD_ALIGNMENT;
}

static char *put_bytes(char *out, const void *bytes, size_t size)
{
	return size ? mempcpy(out, bytes, size) : out;
}

void record_encode(struct buffer *out, struct record *record)
{
	size_t key_size = strlen(record->key);
	size_t staged_size = strlen(record->staged);
	size_t text_size = key_size + staged_size + record->fields_size;

	record->size = padded(RECORD_HEADER_SIZE + text_size + record->body_size);
	char *header = buffer_reserve(out, record->size);

	if (!header)
		return;
	char *next = put_bytes(header + RECORD_HEADER_SIZE, record->key, key_size);

	next = put_bytes(next, record->staged, staged_size);
	next = put_bytes(next, record->fields, record->fields_size);
	next = put_bytes(next, record->body, record->body_size);
	memset(next, 0, (size_t)(header + record->size - next));
	memset(header, 0, RECORD_HEADER_SIZE);
	put_bytes(header, RECORD_MAGIC, AT_CRC);
	bytes_put(header + AT_SEQUENCE, 8, record->at.sequence);
	bytes_put(header + AT_TIME, 8, (uint64_t)record->time);
	bytes_put(header + AT_FLUSH_DISTANCE, 4, record->at.sequence - record->flush);
	bytes_put(header + AT_TYPE, 1, record->type);
	bytes_put(header + AT_STAGED_SIZE, 1, staged_size);
	bytes_put(header + AT_FLAGS, 2, record->flags);
	bytes_put(header + AT_KEY_SIZE, 2, key_size);
	bytes_put(header + AT_FIELDS_SIZE, 4, record->fields_size);
	bytes_put(header + AT_BODY_SIZE, 4, record->body_size);
	bytes_put(header + AT_TEXT_CRC, 4, crc32c_add(0, header + RECORD_HEADER_SIZE, text_size));
	bytes_put(header + AT_BODY_CRC, 4, record->body_crc);
	bytes_put(header + AT_CRC, 4, header_crc(header, &record->at.segment, record->at.offset));
	buffer_resize(out, out->length + record->size);
}

void record_mark_last(char *bytes, const struct position *at)
{
	bytes_put(bytes + AT_FLAGS, 2, bytes_get(bytes + AT_FLAGS, 2) | RECORD_LAST);
	bytes_put(bytes + AT_CRC, 4, header_crc(bytes, &at->segment, at->offset));
}

uint64_t record_measure(const char *header, const struct segment *segment, uint64_t offset)
{
	if (memcmp(header, RECORD_MAGIC, AT_CRC) != 0 ||
	    bytes_get(header + AT_CRC, 4) != header_crc(header, segment, offset))
		return 0;
	uint64_t type = bytes_get(header + AT_TYPE, 1);
	uint64_t key = bytes_get(header + AT_KEY_SIZE, 2);
	uint64_t staged = bytes_get(header + AT_STAGED_SIZE, 1);
	uint64_t fields = bytes_get(header + AT_FIELDS_SIZE, 4);
	uint64_t body = bytes_get(header + AT_BODY_SIZE, 4);

	if (type == RECORD_LOST || type >= RECORD_TYPES || key == 0 || key >= KEY_SIZE ||
	    staged >= STAGED_NAME_SIZE || fields > FIELDS_MAX || body > RECORD_BODY_MAX)
		return 0;
	return padded(RECORD_HEADER_SIZE + key + staged + fields + body);
}

size_t record_head_size(const char *header)
{
	return RECORD_HEADER_SIZE + bytes_get(header + AT_KEY_SIZE, 2) +
	       bytes_get(header + AT_STAGED_SIZE, 1) + bytes_get(header + AT_FIELDS_SIZE, 4);
}

uint64_t record_time(const char *header)
{
	return bytes_get(header + AT_TIME, 8);
}

static const char *take_text(char *out, const char *bytes, size_t size)
{
	memcpy(out, bytes, size);
	out[size] = '\0';
	return bytes + size;
}

bool record_decode(struct record *record, const char *bytes, uint64_t size,
		   const struct segment *segment, uint64_t offset)
{
	if (size < RECORD_HEADER_SIZE || record_measure(bytes, segment, offset) != size)
		return false;
	const char *text = bytes + RECORD_HEADER_SIZE;
	const char *staged = take_text(record->key, text, bytes_get(bytes + AT_KEY_SIZE, 2));

	record->type = (enum record_type)bytes_get(bytes + AT_TYPE, 1);
	record->flags = (unsigned)bytes_get(bytes + AT_FLAGS, 2);
	record->time = (int64_t)bytes_get(bytes + AT_TIME, 8);
	record->at = (struct position){*segment, offset, bytes_get(bytes + AT_SEQUENCE, 8)};
	record->flush = record->at.sequence - bytes_get(bytes + AT_FLUSH_DISTANCE, 4);
	record->fields = take_text(record->staged, staged, bytes_get(bytes + AT_STAGED_SIZE, 1));
	record->fields_size = bytes_get(bytes + AT_FIELDS_SIZE, 4);
	record->body = record->fields + record->fields_size;
	record->body_size = bytes_get(bytes + AT_BODY_SIZE, 4);
	record->body_crc = (uint32_t)bytes_get(bytes + AT_BODY_CRC, 4);
	record->size = size;
	record->bytes = bytes;
	return bytes_get(bytes + AT_TEXT_CRC, 4) ==
		       crc32c_add(0, text, (size_t)(record->body - text)) &&
	       record->key[0] && !record->staged[strspn(record->staged, "0123456789abcdef-")];
}

bool record_body_intact(const struct record *record)
{
	if (!record->body)
		return record->body_size == 0;
	return crc32c_add(0, record->body, record->body_size) == record->body_crc;
}

bool record_replaces(const struct record *record)
{
	if (record->type == RECORD_PUT)
		return !(record->flags & RECORD_CARRIED);
	return record->type == RECORD_DELETE ||
	       (record->type == RECORD_ABSENT && (record->flags & RECORD_ADOPTED));
}

bool record_has_info(const struct record *record)
{
	return record->type == RECORD_PUT || record->type == RECORD_INFO ||
	       record->type == RECORD_APPEND;
}

struct tip record_tip(const struct record *record)
{
	return (struct tip){record->at.offset, (uint64_t)record->time};
}

struct position record_end(const struct record *record)
{
	return (struct position){record->at.segment, record->at.offset + record->size,
				 record->at.sequence + 1};
}

int record_info(const struct record *record, struct object_info *info, struct error *err)
{
	if (fields_parse(record->fields, record->fields_size, info, NULL, err) < 0)
		return error_prefix(err, "the log's record of %s", record->key);
	return 0;
}
