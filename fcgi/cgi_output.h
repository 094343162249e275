/*
 * A CGI program's response. Such a program cannot break a transfer off: however it
 * ends, the web server takes a response without a length for whole. So one of those
 * is held in a temporary file, and sent with a length that it falls short of if it broke.
 */
#pragma once

#include <objctl/buffer.h>

#include <sys/uio.h>

/* Starts as CGI_OUTPUT_INIT. */
struct cgi_output {
	bool never_hold; /* for a response that has no body */

	bool started; /* private from here on */
	struct buffer held_headers;
	int held_body;
	uint64_t held_length;
};

#define CGI_OUTPUT_INIT         \
	{                       \
		.held_body = -1 \
	}

void cgi_output_release(struct cgi_output *output);

/* The first bytes must be all the headers, and nothing else. `last` is as for a channel. */
MUST_CHECK int cgi_output_add(struct cgi_output *output, struct iovec bytes, bool last,
			      struct error *err);
/* Sends what was held. */
MUST_CHECK int cgi_output_finish(struct cgi_output *output, bool whole, struct error *err);
