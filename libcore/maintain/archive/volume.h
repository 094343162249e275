/*
 * An export: a tar archive in which index members, each with a checksum, describe
 * the members that follow them. Every tar extracts it without a word, which is not
 * so of pax keywords or attributes. docs/operations.md lists the index's lines.
 *
 * 1. The first member is index 0, and the last is the index with the line "end".
 * 2. Each line "object" that has a path stands for the next member after its index.
 * 3. Whatever is not at BUCKET/KEY is under VOLUME_DIR/ID/, which is no bucket's name.
 */
#pragma once

#include "maintain/archive/line.h"
#include "maintain/archive/pack.h"

#define VOLUME_FORMAT 1
#define VOLUME_DIR ".objctl-export"
#define VOLUME_MAGIC "objctl-archive"
#define VOLUME_ID_SIZE ARCHIVE_ID_SIZE
#define INDEX_NAME_SIZE (sizeof(VOLUME_DIR "//index/") + VOLUME_ID_SIZE + 20)

/* Either id may be NULL. */
void chain_link_init(struct chain_link *link, const char *chain, const char *parent);
/* Returns `out`. */
char *volume_index_name(char out[INDEX_NAME_SIZE], const char *id, uint64_t number);

/* `{0}` is one that is not open. */
struct volume_writer {
	struct pack *pack;
	char id[VOLUME_ID_SIZE];
	int64_t time;
	struct buffer lines; /* add to these freely */
	bool is_private;     /* of the next index */

	bool is_zip; /* which has no indexes */
	uint64_t indexes;
	uint64_t unnatural;
	struct buffer queue;
};

MUST_CHECK int volume_writer_init(struct volume_writer *writer, enum archive_format format,
				  struct sink *sink, struct error *err);
void volume_writer_release(struct volume_writer *writer);

/* Adds a new member name, for an entry that cannot be at BUCKET/KEY. */
void volume_invent_path(struct volume_writer *writer, const char *key, struct buffer *out);
/* Holds a small member until the index that has its line is written. */
void volume_queue(struct volume_writer *writer, const struct pack_header *header,
		  const void *bytes);
/* Writes an index of the lines so far, and the members that wait for it. */
MUST_CHECK int volume_flush(struct volume_writer *writer, struct error *err);
/* The same, if they have become many. */
MUST_CHECK int volume_relieve(struct volume_writer *writer, struct error *err);
MUST_CHECK int volume_finish(struct volume_writer *writer, struct error *err);

enum item_kind {
	ITEM_SECRET,
	ITEM_BUCKET, /* which the later items are of */
	ITEM_OBJECT,
	ITEM_DELETE,
	ITEM_LOST, /* the export could not read an entry, or without a key the bucket */
};

/* Valid until the next one is asked for. */
struct item {
	enum item_kind kind;
	const struct line *line;
	const char *bucket;
	struct snapshot_entry entry;
	const struct object_info *info;
	/* Need not be read. Fails with ERR_BAD_DIGEST, after which later items are still good. */
	struct reader *body;
};

/* `{0}` is one that is not open. */
struct volume_reader {
	char id[VOLUME_ID_SIZE];
	/* Of the line "begin": bucket, prefix, chain, parent, secrets. */
	struct pairs about;

	struct unpack *unpack;
	uint64_t indexes;
	struct buffer index;
	char *next_line;
	struct line line;
	char bucket[BUCKET_NAME_MAX + 1];
	struct object_info info;
	struct reader body;
	struct reader *member; /* or NULL */
	uint64_t seen;
	uint32_t crc;
};

/* Whether an archive that starts with this member is an export. */
bool volume_starts_with(const struct member *first);
/* Fails with ERR_FORMAT if a later release is needed. Borrows `unpack`. */
MUST_CHECK int volume_reader_init(struct volume_reader *reader, struct unpack *unpack,
				  const struct member *first, struct error *err);
void volume_reader_release(struct volume_reader *reader);
/* Returns 1, or 0 once the archive has proved whole. */
MUST_CHECK int volume_next(struct volume_reader *reader, struct item *out, struct error *err);
