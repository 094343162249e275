/* What lifecycle rules that ruleset_load has checked say about one version or upload. */
#pragma once

#include <objctl/ruleset.h>

enum expiry_action {
	EXPIRE_CURRENT,
	EXPIRE_NONCURRENT,
	EXPIRE_MARKER, /* one that is all that is left of its key */
	EXPIRE_UPLOAD,
};

struct expiry_subject {
	enum expiry_action action;
	const char *key;
	uint64_t size;
	const struct pairs *tags; /* NULL: not looked up, and taken to meet every filter */
	int64_t since;		  /* the instant from which its days count */
	uint64_t newer;		  /* how many of the key's noncurrent versions are newer */
};

/* Finds the rule that ends it first, in days of `day` seconds. False if none does. */
bool expiry_find(const json_t *rules, const struct expiry_subject *subject, int64_t day,
		 struct expiry *out);

/*
 * The start that the keys of all enabled rules share, of the rules for uploads or
 * of the others. False if there is no such rule.
 */
bool expiry_scope(const json_t *rules, bool uploads, char prefix[KEY_MAX + 1]);
