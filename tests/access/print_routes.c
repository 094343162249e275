#include "print_routes.h"

#include <jansson.h>
#include <stdio.h>

void print_route(const struct printed_route *route)
{
	static const char *const methods[] = {
		[HTTP_GET] = "GET",	    [HTTP_HEAD] = "HEAD",   [HTTP_PUT] = "PUT",
		[HTTP_POST] = "POST",	    [HTTP_PATCH] = "PATCH", [HTTP_DELETE] = "DELETE",
		[HTTP_OPTIONS] = "OPTIONS",
	};
	json_t *line =
		json_pack("{ss ss ss ss? ss? ss? si}", "api", route->api, "method",
			  methods[route->method], "on", route->on, "name", route->name, "query",
			  route->query, "header", route->header, "needs", (int)route->needs);

	json_dumpf(line, stdout, JSON_COMPACT);
	putchar('\n');
	json_decref(line);
}

int main(void)
{
	print_native_routes();
	print_s3_routes();
	return fflush(stdout) == 0 ? 0 : 1;
}
