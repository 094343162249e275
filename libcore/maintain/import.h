/* What the parts of an import share. */
#pragma once

#include "base/keymap.h"

#include <objctl/backup.h>
#include <objctl/committer.h>
#include <objctl/snapshot.h>

/* Where something in the archive goes. */
struct place_name {
	char bucket[BUCKET_NAME_MAX + 1];
	char key[KEY_MAX + 1];
};

/* Takes the file or folder `from` of an archive to `to`. Either may be empty, for the top. */
struct mapping {
	struct buffer from;
	struct buffer to;
	bool is_literal; /* `from` is the start of names, which stay as they are */
	struct buffer result;
};

enum link_end {
	LINK_SOURCE = 1,
	LINK_COPY = 2
};

/* A bucket that is being written to. */
struct destination {
	struct destination *next;
	char name[BUCKET_NAME_MAX + 1];
	struct bucket *bucket; /* NULL for one that a dry run would have made */
	bool is_new;
	bool to_be_deleted;

	bool has_setup; /* which has yet to be applied */
	struct pairs settings;
	struct pairs documents;
	char quota[24]; /* lifted until the end, or empty */

	struct committer *committer; /* of the transactions before `txn`; may be NULL */
	struct txn *txn;
	uint64_t txn_bytes;
	struct keymap in_txn;
	struct buffer links;  /* for each, the source's bucket and key and the new key, with NULs */
	struct keymap linked; /* each BUCKET/KEY there: its link_end, and above that its offset */
};

struct importer {
	struct store *store;
	const struct unpack_source *source;
	const struct import_options *options;
	struct import_report *report;
	struct unpack *unpack;
	struct mapping mapping;
	bool holds_back; /* commits nothing until the archive has proved whole */
	struct destination *destinations;
	uint64_t seen;
	uint64_t selected;
};

/* import.c */

/*
 * Returns 1, or 0 if `name`, an archive's path or BUCKET/KEY, is not selected.
 * Fails with ERR_INVALID_KEY and its kin.
 */
MUST_CHECK int mapping_apply(struct mapping *mapping, const char *name, struct place_name *out,
			     struct error *err);
/* Counts and tells. */
void import_tell(struct importer *importer, enum finding_kind kind, const char *bucket,
		 const struct snapshot_entry *entry, const char *detail);
/* The metadata of a file that has none of its own. `source` is as for a confinement. */
MUST_CHECK int import_label(const struct importer *importer, const char *key, const char *source,
			    struct meta *meta, struct error *err);
/* What to do about a failure to store one entry: returns 0 if the import goes on without it. */
MUST_CHECK int import_survive(struct importer *importer, const char *bucket,
			      const struct snapshot_entry *entry, struct error *err);

/* import_own.c and import_foreign.c: all of an archive, of which `first` has been read. */
MUST_CHECK int import_own(struct importer *importer, const struct member *first, struct error *err);
MUST_CHECK int import_foreign(struct importer *importer, const struct member *first,
			      struct error *err);

/* destination.c */

/* Makes the bucket if it is missing. Unless the importer holds back, finishes the one before. */
MUST_CHECK int destination_open(struct importer *importer, const char *name,
				struct destination **out, struct error *err);
/* Has `settings` and `documents` applied before the next commit. */
MUST_CHECK int destination_set_up(struct importer *importer, struct destination *destination,
				  struct error *err);
/* Readies `txn` for one more operation. */
MUST_CHECK int destination_prepare(struct importer *importer, struct destination *destination,
				   struct error *err);
MUST_CHECK int destination_commit(struct importer *importer, struct destination *destination,
				  struct error *err);
/*
 * For `skip_existing`. Returns 1, having counted it, if the entry is there (and has
 * the info `like`, unless that is NULL). Else 0, and sets `only_if` to keep it so.
 */
MUST_CHECK int destination_has(struct importer *importer, struct destination *destination,
			       const struct snapshot_entry *entry, const struct object_info *like,
			       struct condition *only_if, struct error *err);
/* If `place` is a link that waits, makes it that link's source. */
void destinations_follow_link(const struct importer *importer, struct place_name *place);
/* Has `key` made a copy of `source` once that is committed. */
MUST_CHECK int destination_link(struct destination *destination, const struct place_name *source,
				const char *key, struct error *err);
/* Commits wherever a link waits that has `place` at one of the `ends`, a set of link_end. */
MUST_CHECK int destinations_settle_links(struct importer *importer, const struct place_name *place,
					 unsigned ends, struct error *err);
/* Commits and closes them all. */
MUST_CHECK int destinations_finish(struct importer *importer, struct error *err);
/* After a failure: keeps what may be kept, and takes back the empty buckets that were made. */
void destinations_abandon(struct importer *importer);
