#include "print_routes.h"
#include "s3/routes.h"

void print_s3_routes(void)
{
	static const char *const places[] = {
		[ON_SERVICE] = "service", [ON_BUCKET] = "bucket", [ON_OBJECT] = "object"};
	const struct route *route;

	for (size_t i = 0; (route = s3_route_at(i)); i++)
		print_route(&(struct printed_route){"s3", route->method, places[route->on], NULL,
						    route->query, route->header, route->needs});
}
