/* A program that prints both route tables as JSON Lines. Their headers cannot share a file. */
#pragma once

#include "http/request.h"

#include <objctl/access.h>

/* A string may be NULL. */
struct printed_route {
	const char *api;
	enum http_method method;
	const char *on;
	const char *name; /* the only path or key that it is for */
	const char *query;
	const char *header;
	enum action needs;
};

void print_route(const struct printed_route *route);
void print_native_routes(void);
void print_s3_routes(void);
