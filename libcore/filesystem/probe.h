/* Questions put to a filesystem whose type does not answer them. Only probe_prepare writes. */
#pragma once

#include "filesystem/filesystem.h"
#include "filesystem/mount.h"

enum probe_result {
	PROBE_UNKNOWN, /* as when the site has no sample yet */
	PROBE_NO,
	PROBE_YES,
};

/* Makes the file that PROBE_SPELLINGS looks for, if it can. It stays, for later processes. */
void probe_prepare(const struct kind *kind, const struct filesystem_site *site);
/* The most that can be relied on. Sets `lacked_sample` if a probe had nothing to work on. */
enum naming probe_names(const struct kind *kind, const struct filesystem_site *site,
			bool *lacked_sample);

/* Whether one descriptor's lock is in another's way. */
enum probe_result probe_locks(const struct filesystem_site *site);
/* Whether a file can be mapped shared, as SQLite's must be. */
enum probe_result probe_mapping(const struct filesystem_site *site);
enum probe_result probe_attributes(const struct filesystem_site *site);
/* As in struct filesystem. */
int64_t probe_time_step(const struct mount *mount);
