/*
 * One record of a bucket's log: a header, then the key, the staged file's name,
 * the info's lines and the body, padded to 8 bytes. docs/format.md has the bytes.
 *
 * 1. A record states its result, so applying it again is harmless.
 * 2. A transaction is the records up to one marked RECORD_LAST, in one segment.
 * 3. The header's CRC covers the segment's salt and the record's offset, so
 *    neither a reused segment's old bytes nor an object's body can pass for one.
 */
#pragma once

#include "store/key.h"
#include "store/state.h"

#define RECORD_HEADER_SIZE 56
#define RECORD_ALIGNMENT 8
#define RECORD_BODY_MAX MIB
#define STAGED_NAME_SIZE 48

enum record_type {
	RECORD_LOST,	  /* never written: a reader's stand-in for records that it cannot read */
	RECORD_PUT,	  /* the key is now this body, with this info */
	RECORD_DELETE,	  /* the key is gone */
	RECORD_INFO,	  /* the key's file now has this info */
	RECORD_APPEND,	  /* the key's file now ends with this body, and has this info */
	RECORD_ABSENT,	  /* the key was found to have no object; nothing is removed */
	RECORD_TOMBSTONE, /* no earlier packed copy of the key counts; its file, if any, stands */
	RECORD_TYPES,
};

enum record_flag {
	RECORD_LAST = 1 << 0,
	/* The body is in the record. A staged file is then an unsynced copy, ready to rename. */
	RECORD_INLINE = 1 << 1,
	RECORD_PACKED = 1 << 2,	   /* the body stays in the record and gets no file */
	RECORD_SIDECAR = 1 << 3,   /* the staged file's attributes do not hold the info */
	RECORD_STAMP = 1 << 4,	   /* the staged file has yet to get its time and attributes */
	RECORD_LINKED = 1 << 5,	   /* the staged file is a link to a visible object */
	RECORD_ADOPTED = 1 << 6,   /* the info describes a change made from outside */
	RECORD_RELOCATED = 1 << 7, /* the object is as it was; only its place is new */
	RECORD_ABORTED = 1 << 8,   /* an append that shortens the file */
	RECORD_UNADOPTED = 1 << 9, /* a move of a file from outside, which stays that */
	RECORD_CARRIED = 1 << 10,  /* a packed object that compaction copied forward */
	RECORD_RESTATED = 1 << 11, /* a put of the same bytes, for the sake of a new info */
};

struct record {
	enum record_type type;
	unsigned flags;
	int64_t time;
	uint64_t flush;	    /* the first sequence number that was flushed together with it */
	struct position at; /* where it starts, and its own sequence number */
	uint64_t size;	    /* all of it, padding included */
	const char *bytes;  /* that it was decoded from */
	char key[KEY_SIZE];
	char staged[STAGED_NAME_SIZE]; /* a name in .objctl/tmp, or empty */
	const char *fields;
	size_t fields_size;
	const char *body; /* NULL if the record is lost, and only its head is known */
	size_t body_size;
	uint32_t body_crc;
};

/* Adds the record's bytes. Its `size` is not needed, and is set. */
void record_encode(struct buffer *out, struct record *record);
/* Marks the encoded record, which was to go at `at`, as the last of its transaction. */
void record_mark_last(char *bytes, const struct position *at);

/* The size of the record whose header this is, or 0 if it is no header for that place. */
uint64_t record_measure(const char *header, const struct segment *segment, uint64_t offset);
/* How much of the record that has this intact header comes before its body. */
size_t record_head_size(const char *header);
uint64_t record_time(const char *header);
/*
 * Decodes the record in `size` bytes, and points into them. False if all but the
 * body is not intact. It measures for itself: a segment may be reused between two reads.
 */
bool record_decode(struct record *record, const char *bytes, uint64_t size,
		   const struct segment *segment, uint64_t offset);
bool record_body_intact(const struct record *record);

/* Whether it leaves nothing of what the key was before. */
bool record_replaces(const struct record *record);
/* Whether it carries an info. */
bool record_has_info(const struct record *record);
struct tip record_tip(const struct record *record);
/* The place just after it. */
struct position record_end(const struct record *record);
/* Fills an empty `info`. */
MUST_CHECK int record_info(const struct record *record, struct object_info *info,
			   struct error *err);
