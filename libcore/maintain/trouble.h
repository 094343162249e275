/* Telling an observer about one entry of a bucket. */
#pragma once

#include <objctl/maintain.h>
#include <objctl/snapshot.h>

/* The detail starts by naming the version, if the entry is one. Any argument but `entry` may be
 * NULL. */
void tell_of_entry(const struct observer *observer, enum finding_kind kind, const char *bucket,
		   const struct snapshot_entry *entry, const char *detail);

/* The same for any key of the store. */
void tell_of_key(const struct observer *observer, enum finding_kind kind, const char *bucket,
		 const char *key, const char *detail);

/* Why an entry cannot be read, without its name; NULL if the failure is not the entry's own. */
const char *entry_trouble(const struct error *failure);

/* Reads to the end, and keeps nothing but the count, which is added to `bytes`. */
MUST_CHECK int reader_discard(struct reader *reader, uint64_t *bytes, struct error *err);
