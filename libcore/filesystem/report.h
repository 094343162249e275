/* A directory's filesystem, described for a person. It writes nothing there. */
#pragma once

#include "filesystem/filesystem.h"

#include <limits.h>

enum evidence {
	EVIDENCE_UNKNOWN,
	EVIDENCE_TYPE,
	EVIDENCE_PROBE,
	EVIDENCE_OPTION, /* of the mount */
};

/* Its strings are static. */
struct filesystem_fact {
	const char *property; /* one word; "option" may come more than once */
	const char *value;
	enum evidence evidence;
	bool is_risk;	    /* data can be lost, or the store is refused or hampered */
	const char *remedy; /* NULL if nothing could be better; never NULL for a risk */
};

struct filesystem_report {
	char type[64];
	char mount_point[PATH_MAX]; /* this and the next are empty without /proc */
	char options[1024];	    /* cut short if need be */
	size_t count;
	struct filesystem_fact facts[32];
};

/*
 * `site->dir` must be open for reading, and `has_index` says that the indexes are kept there. It
 * works on a site that filesystem_admit refuses.
 */
void filesystem_describe(struct filesystem_report *report, const struct filesystem_site *site,
			 bool has_index);
/* "unknown", "type", "probe" or "option". */
const char *evidence_name(enum evidence evidence);
