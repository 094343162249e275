#include "print_routes.h"
#include "rest/routes.h"

void print_native_routes(void)
{
	static const char *const places[] = {[ON_FIXED_PATH] = "path",
					     [ON_BUCKET_RECORD] = "record",
					     [ON_BUCKET] = "bucket",
					     [ON_OBJECT] = "object"};
	const struct route *route;

	for (size_t i = 0; (route = route_at(i)); i++)
		print_route(&(struct printed_route){"native", route->method, places[route->on],
						    route->name, route->query, NULL, route->needs});
}
