/* The native API: everything under /v1, and the probes. */
#pragma once

#include "server.h"

bool rest_owns(const char *path);
void rest_handle(const struct server *server, const struct request *request,
		 struct response *response);
