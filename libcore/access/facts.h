/* What a policy can ask about a request: its condition keys, and the variables made of them. */
#pragma once

#include "access/actions.h"

struct facts {
	const struct access_request *request;
	const struct meta *object; /* NULL if there is none, or no policy asks */
	const char *name;	   /* the caller's; NULL for nobody */
	bool is_namesake;	   /* the policy is older than this holder of the name */
};

enum fact_type {
	FACT_TEXT,
	FACT_NUMBER,
	FACT_TIME,
	FACT_BOOLEAN,
	FACT_ADDRESS,
};

/* What a key is about. */
enum fact_subject {
	ABOUT_REQUEST,
	ABOUT_CALLER,
	ABOUT_OBJECT,
	ABOUT_WRITTEN,
};

struct fact_key {
	const char *name; /* one that ends in "/" is followed by a tag's name */
	enum fact_type type;
	enum fact_subject subject;
	void (*add)(struct buffer *out, const struct facts *facts, const char *argument);
	const char *argument;
};

/* In either case. NULL if it is not implemented. */
const struct fact_key *fact_key_find(const char *name);
/* Adds each value that the key `name` has, with a NUL after it. */
void fact_values(struct buffer *out, const struct facts *facts, const char *name);

/* Whether every ${VARIABLE} in `text` is implemented. */
bool variables_known(const char *text);
/*
 * Adds `text` with its variables replaced; `as_pattern` keeps their values from
 * acting as wildcards. False if one has no value, or once `out` is over `limit` bytes.
 */
bool variables_expand(struct buffer *out, const struct facts *facts, const char *text,
		      bool as_pattern, size_t limit);
