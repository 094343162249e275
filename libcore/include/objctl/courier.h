/*
 * Sends JSON documents to one URL by POST, over a connection that it keeps. It
 * loads libcurl when it is made, so that no other use of a program pays for that.
 */
#pragma once

#include <objctl/pairs.h>

/* For one thread at a time. */
struct courier;

/* Fails with ERR_INVALID unless `url` is an http or https one. */
MUST_CHECK int courier_new(struct courier **out, const char *url, unsigned timeout_seconds,
			   struct error *err);
void courier_free(struct courier *courier);
DEFINE_OWNED(courier)

/* Fails unless the answer is a 2xx. Follows no redirect. Messages name only the URL's host. */
MUST_CHECK int courier_post(struct courier *courier, const struct pairs *headers, const char *body,
			    size_t size, struct error *err);
