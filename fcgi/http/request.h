/* An HTTP request, read from CGI variables. It knows nothing of how they arrived. */
#pragma once

#include <objctl/reader.h>

#define REQUEST_ID_SIZE 65

enum http_method {
	HTTP_OTHER,
	HTTP_GET,
	HTTP_HEAD,
	HTTP_PUT,
	HTTP_POST,
	HTTP_PATCH,
	HTTP_DELETE,
	HTTP_OPTIONS,
};

struct field {
	const char *name;
	const char *value;
};

/* No string is NULL, and all last as long as the request. */
struct request {
	enum http_method method;
	const char *method_name;
	const char *raw_path;  /* as sent, never normalised */
	const char *path;      /* percent-decoded, and not always UTF-8; `+` stays */
	const char *raw_query; /* without the "?" */
	/* Decoded (`+` is a space), in order, repeats included. A bare name has the value "". */
	struct field *query;
	size_t query_count;
	/*
	 * In order of first appearance; repeated ones are joined with ",". Names are
	 * in lower case, with "-" for both "-" and "_", which CGI does not tell apart.
	 */
	struct field *headers;
	size_t header_count;
	const char *host;	  /* the Host header as sent, port included */
	const char *scheme;	  /* "http" or "https" */
	const char *client;	  /* the peer's address */
	char id[REQUEST_ID_SIZE]; /* letters, digits and "-_." only */
	/* The path or query has a bad escape, left undecoded. The API must refuse the request. */
	bool malformed;
	bool excess; /* the server has no room for it; see load.h */

	bool has_length; /* false for a chunked body, and often for none */
	uint64_t length;
	/* Fails with ERR_INCOMPLETE if the client went away. It need not be read. */
	struct reader *body;

	struct exact_reader exact; /* private from here on */
	void *storage;
};

/*
 * Borrows `variables` (as `environ`) and `input`, which must fail if it is cut
 * off. The request must not be moved, and must be released even after a failure.
 */
MUST_CHECK int request_init(struct request *request, char *const *variables, struct reader *input,
			    struct error *err);
void request_release(struct request *request);

/* NULL if absent. `name` is in lower case; "_" in it matches "-". */
const char *request_header(const struct request *request, const char *name);
/* The first value of a query parameter, or NULL. */
const char *request_query(const struct request *request, const char *name);
