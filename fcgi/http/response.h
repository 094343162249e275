/*
 * An HTTP response. A handler sets `status`, adds headers and fills `body`; the
 * server sends it all when the handler returns, with Content-Length and
 * x-request-id. To HEAD, and with 204 and 304, no body is sent.
 */
#pragma once

#include "http/request.h"

#include <sys/uio.h>

#define CHANNEL_PARTS_MAX 2
/* The parts of a long download have this size. */
#define CHANNEL_BULK_SIZE (256 * KIB)

/* Where the bytes of a CGI response go. */
struct channel {
	/* Sends the parts at once. `last` ends the response. */
	int (*send)(struct channel *channel, const struct iovec *parts, size_t count, bool last,
		    struct error *err);
};

struct log;

/* What the dispatcher found out, for the access log, the metrics and the traces. */
struct response_notes {
	const char *operation; /* static; NULL if no route was found */
	const char *error;     /* static: the API's code for the failure, or NULL */
	char caller[160];
};

struct response {
	int status;	    /* 200 at first */
	struct buffer body; /* running out of memory here, or in a header, gives a 500 */
	bool started;	    /* read only: the status and headers have gone out */
	uint64_t sent;	    /* read only: bytes of the body */
	struct response_notes notes;

	const struct request *request; /* private from here on */
	struct channel *channel;
	const struct log *log;
	struct buffer headers;
	bool finished;
	bool broken;
};

void response_init(struct response *response, const struct request *request,
		   struct channel *channel, const struct log *log);
void response_release(struct response *response);

/* These add a header, never replace one. Control characters in a value become spaces. */
void response_header(struct response *response, const char *name, const char *value);
void response_header_number(struct response *response, const char *name, uint64_t value);
void response_header_printf(struct response *response, const char *name, const char *format, ...)
	PRINTF_LIKE(3, 4);

/*
 * Sends what there is so far straight through to the client, and empties `body`
 * for more. The response then has no Content-Length. Fails with ERR_INCOMPLETE
 * if the client has gone.
 */
MUST_CHECK int response_flush(struct response *response, struct error *err);

/*
 * Sends the response with the `length` bytes of `source` as its body; for HEAD
 * it reads nothing. The first block is read before anything is sent, so an
 * early failure leaves `started` false.
 */
MUST_CHECK int response_stream(struct response *response, struct reader *source, uint64_t length,
			       struct error *err);

/* Gives up on a started response, so that the client sees a broken transfer. */
void response_abort(struct response *response);

/* Logs a failure: as an error if it is the server's fault, else for debugging. */
void response_log_failure(const struct response *response, const struct error *failure);

/*
 * What every API does with a failure. Logs it. If the response has started,
 * aborts it and returns false. Otherwise drops the headers and body, sets the
 * status by http_status (with Content-Range or Retry-After), and returns true for
 * the caller to add its error document.
 */
bool response_fail(struct response *response, const struct error *failure);

/* For the server: sends what is left. False if the response is broken. */
bool response_finish(struct response *response);
