/* Who has each action, and what a policy calls it. */
#pragma once

#include <objctl/acl.h>

/* Who has an action by what they are. Root has all. */
enum holder {
	HELD_BY_EVERYBODY = 1 << 0,
	HELD_BY_ANY_KEY = 1 << 1, /* of any bucket */
	HELD_BY_ANY_USER = 1 << 2,
	HELD_BY_BUCKET_KEY = 1 << 3,
	HELD_BY_UPLOAD_TOKEN = 1 << 4,
	HELD_BY_BUCKET_OWNER = 1 << 5,
	HELD_BY_OBJECT_OWNER = 1 << 6,
	HELD_BY_INITIATOR = 1 << 7, /* who will own what a multipart upload makes */
};

enum action_scope {
	SCOPE_BUCKET,
	SCOPE_LISTING,
	SCOPE_KEY,    /* whatever is there */
	SCOPE_OBJECT, /* one version, whose list counts in place of the bucket's */
};

#define GRANTED_BY(permission) (1U << (permission))

struct action_rule {
	const char *name; /* after "s3:"; NULL if no policy grants it */
	const char *version_name;
	enum action_scope scope;
	unsigned holders;
	unsigned granted_by; /* permissions of a list; FULL_CONTROL is all four */
	bool writes;	     /* the request has a list, tags or a lock to give */
	bool lifeline;	     /* no policy takes it from the bucket's owner */
	/* It does these to every object, so a policy that denies either anywhere denies it. */
	enum action sweeps[2];
};

const struct action_rule *action_rule(enum action action);
/* Whether Amazon has an action of this name, perhaps with wildcards, that nothing here needs. */
bool action_is_foreign(const char *pattern);
