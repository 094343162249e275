/* What the parts of an export share. */
#pragma once

#include "base/keymap.h"
#include "maintain/archive/ledger.h"
#include "maintain/archive/volume.h"

struct exporter {
	struct store *store;
	const struct export_options *options;
	struct export_report *report;
	struct volume_writer volume;
	struct ledger_reader before;
	struct ledger_writer after;
	uint64_t seen;
	struct buffer body;
	struct buffer info;
	struct buffer path;
};

/* A bucket as it goes into the archive. */
struct section {
	const char *name;
	struct bucket *bucket;
	struct snapshot *snapshot;
	struct keymap folders; /* the keys that are also the folder of another */
	bool may_lack_keys;    /* by a loss, so none counts as deleted */
};

/* Counts and tells of what cannot be read. */
void export_lose(struct exporter *exporter, const char *bucket, const struct snapshot_entry *entry,
		 const char *why);
/* The same, and has the archive say so too. */
void export_note_loss(struct exporter *exporter, const char *bucket,
		      const struct snapshot_entry *entry, const char *why);
/* Adds the deletion of an entry. */
MUST_CHECK int export_deletion(struct exporter *exporter, const struct snapshot_entry *entry,
			       struct error *err);
/* Adds how the snapshot differs from the entries that `before` stands at, and passes those. */
MUST_CHECK int export_entries(struct exporter *exporter, struct section *section,
			      struct error *err);

/* Fails unless there is a store, and it is the one that `before` describes. */
MUST_CHECK int export_check_store(const struct exporter *exporter, struct error *err);
/*
 * These fail with ERR_DAMAGED if the bucket that `before` stands at cannot have been deleted. The
 * first is for one that is missing, and the second for one whose name another `bucket` now has.
 */
MUST_CHECK int export_check_unmounted(const struct ledger_reader *before, struct error *err);
MUST_CHECK int export_check_successor(const struct ledger_reader *before,
				      const struct bucket *bucket, struct error *err);
