#include "maintain/archive/volume.h"

#include <inttypes.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define LINES_MAX (256 * KIB)
#define QUEUE_MAX (2 * MIB)
/* Of a key, in an invented name. With the rest, that fits a ustar header. */
#define HINT_MAX 64

char *volume_index_name(char out[INDEX_NAME_SIZE], const char *id, uint64_t number)
{
	(void)snprintf(out, INDEX_NAME_SIZE, VOLUME_DIR "/%s/index/%08" PRIu64, id, number);
	return out;
}

int volume_writer_init(struct volume_writer *writer, enum archive_format format, struct sink *sink,
		       struct error *err)
{
	uint8_t random[(VOLUME_ID_SIZE - 1) / 2];

	if (random_bytes(random, sizeof(random), err) < 0)
		return -1;
	hex_encode(writer->id, random, sizeof(random));
	writer->time = clock_now();
	writer->is_zip = format == FORMAT_ZIP;
	return pack_new(&writer->pack, format, sink, err);
}

void volume_writer_release(struct volume_writer *writer)
{
	pack_free(writer->pack);
	buffer_release(&writer->lines);
	buffer_release(&writer->queue);
}

void volume_invent_path(struct volume_writer *writer, const char *key, struct buffer *out)
{
	static const char kept[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-";
	size_t length = strlen(key);

	buffer_printf(out, VOLUME_DIR "/%s/data/%08" PRIu64 "-", writer->id, ++writer->unnatural);
	for (key += length - smaller(length, HINT_MAX); *key; key++)
		buffer_add(out, strchr(kept, *key) ? key : "_", 1);
}

void volume_queue(struct volume_writer *writer, const struct pack_header *header, const void *bytes)
{
	buffer_add(&writer->queue, header, sizeof(*header));
	buffer_add(&writer->queue, header->name, strlen(header->name) + 1);
	buffer_add(&writer->queue, bytes, header->size);
}

static int write_member(struct pack *pack, const struct pack_header *header, const void *bytes,
			struct error *err)
{
	if (pack_begin(pack, header, err) < 0 || pack_write(pack, bytes, header->size, err) < 0)
		return -1;
	return pack_end(pack, err);
}

static int write_index(struct volume_writer *writer, struct error *err)
{
	SCOPED(buffer) text = {0};
	char name[INDEX_NAME_SIZE];

	line_begin(&text, VOLUME_MAGIC);
	line_add_number(&text, "format", VOLUME_FORMAT);
	line_add(&text, "id", writer->id);
	line_add_number(&text, "index", (int64_t)writer->indexes);
	line_end(&text);
	buffer_add(&text, writer->lines.data, writer->lines.length);
	uint32_t crc = crc32c_add(0, buffer_text(&text), text.length);

	buffer_printf(&text, "sum crc=%08" PRIx32 "\n", crc);
	struct pack_header header = {volume_index_name(name, writer->id, writer->indexes++),
				     text.length, writer->time, writer->is_private};

	return buffer_check(&text, err) < 0 ? -1
					    : write_member(writer->pack, &header, text.data, err);
}

int volume_flush(struct volume_writer *writer, struct error *err)
{
	struct buffer *queue = &writer->queue;

	if (buffer_check(&writer->lines, err) < 0 || buffer_check(queue, err) < 0 ||
	    (!writer->is_zip && write_index(writer, err) < 0))
		return -1;
	for (size_t at = 0; at < queue->length;) {
		struct pack_header header;

		memcpy(&header, queue->data + at, sizeof(header));
		header.name = queue->data + at + sizeof(header);
		at += sizeof(header) + strlen(header.name) + 1;
		if (write_member(writer->pack, &header, queue->data + at, err) < 0)
			return -1;
		at += header.size;
	}
	buffer_resize(&writer->lines, 0);
	buffer_resize(queue, 0);
	return 0;
}

int volume_relieve(struct volume_writer *writer, struct error *err)
{
	if (writer->lines.length < LINES_MAX && writer->queue.length < QUEUE_MAX)
		return 0;
	return volume_flush(writer, err);
}

int volume_finish(struct volume_writer *writer, struct error *err)
{
	if (writer->queue.length > 0 && volume_flush(writer, err) < 0)
		return -1;
	line_begin(&writer->lines, "end");
	line_end(&writer->lines);
	return volume_flush(writer, err) < 0 ? -1 : pack_finish(writer->pack, err);
}
