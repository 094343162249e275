/* Which operation a request is, and what that needs. */
#pragma once

#include "s3/handlers.h"

enum route_target {
	ON_SERVICE,
	ON_BUCKET,
	ON_OBJECT,
};

/* What the dispatcher opens for the handler. */
enum route_opens {
	OPENS_NOTHING,
	OPENS_BUCKET,
	OPENS_BUCKET_TO_WRITE,
	OPENS_OBJECT, /* and the request is decided on that very version */
};

enum route_source {
	SOURCE_NONE,
	SOURCE_COPIED,	/* must be readable; is opened */
	SOURCE_RENAMED, /* the handler decides */
};

/* Who has the last word on access. */
enum route_decided {
	DECIDED_AT_ONCE,
	DECIDED_BY_KEY,	 /* the handler, for each key in the body */
	DECIDED_BY_FORM, /* the handler, since the credentials are in the body; nothing is opened */
};

struct route {
	const char *name; /* Amazon's */
	enum http_method method;
	enum route_target on;
	const char *query;  /* a parameter that the request must have, or NULL */
	const char *header; /* likewise a header */
	/* The other parameters, and the guarded headers, that it honours; between spaces. */
	const char *takes;
	bool ignores_labels; /* unknown NAME=VALUE parameters, which people put on links */
	bool takes_acl;	     /* x-amz-grant-* */
	bool conditional;    /* a write that honours If-Match and its kin; others refuse them */
	enum action needs;
	enum route_decided decided;
	enum route_opens opens;
	enum route_source source;
	s3_handler *handle;
};

/* NULL past the last. */
const struct route *s3_route_at(size_t position);

/*
 * Fails with NotImplemented if no route matches, or if the request has a
 * parameter or a header that would change its meaning and that the route ignores.
 */
MUST_CHECK int route_find(const struct s3_call *call, const struct route **out, struct error *err);
