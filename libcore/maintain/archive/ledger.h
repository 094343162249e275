/*
 * The state file of incremental exports: what the last one held, in the order in
 * which the next one meets it, so that the two are merged in constant memory.
 */
#pragma once

#include "maintain/archive/line.h"

#include <objctl/backup.h>

/* `{0}` is one of a state that holds nothing. */
struct ledger_reader {
	struct pairs about; /* id, chain, store, bucket, prefix */
	int64_t time;	    /* when that export began, or 0 */
	/* What it stands at: a bucket, else an entry of the last bucket, else (both NULL) the end.
	 */
	const char *bucket;
	int64_t created;
	bool is_mount;
	struct snapshot_entry entry;
	const char *print; /* of its info; empty if it could not be read */

	struct text_reader *text;
	struct buffer storage;
	uint32_t crc;
};

/* These fail with ERR_INVALID, naming the line. Only the last step shows that all was sound. */
MUST_CHECK int ledger_reader_init(struct ledger_reader *reader, struct reader *source,
				  struct error *err);
MUST_CHECK int ledger_advance(struct ledger_reader *reader, struct error *err);
void ledger_reader_release(struct ledger_reader *reader);

/* Set `sink` and zero the rest. Without a sink it does nothing. */
struct ledger_writer {
	struct sink *sink;
	struct buffer lines;
	uint32_t crc;
};

MUST_CHECK int ledger_begin(struct ledger_writer *writer, const struct pairs *about, int64_t time,
			    struct error *err);
MUST_CHECK int ledger_add_bucket(struct ledger_writer *writer, const char *name, int64_t created,
				 bool is_mount, struct error *err);
MUST_CHECK int ledger_add_entry(struct ledger_writer *writer, const struct snapshot_entry *entry,
				const char *print, struct error *err);
MUST_CHECK int ledger_finish(struct ledger_writer *writer, struct error *err);
void ledger_writer_release(struct ledger_writer *writer);
