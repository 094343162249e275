/* The S3 API. */
#pragma once

#include "server.h"

/* Fills in the response, with S3's error document if the request fails. */
void s3_handle(const struct server *server, const struct request *request,
	       struct response *response);
