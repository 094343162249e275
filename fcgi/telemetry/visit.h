/* One request and its answer, as the access log, the metrics and the traces see it. */
#pragma once

#include "http/response.h"

#include <objctl/text.h>

enum api {
	API_NATIVE,
	API_S3,
	APIS
};

static inline const char *api_name(enum api api)
{
	return api == API_S3 ? "s3" : "native";
}

/* Ids are in lower-case hex, as in W3C Trace Context, and empty where there is none. */
struct span {
	char trace_id[HEX_SIZE(16)];
	char id[HEX_SIZE(8)];
	char parent_id[HEX_SIZE(8)];
	bool sampled;
};

struct visit {
	const struct request *request;
	const struct response *response;
	enum api api;
	const char *operation; /* static, and never NULL */
	int64_t ended;
	int64_t duration;
	uint64_t received; /* bytes of the body that were read */
	bool whole;	   /* the response was not cut off */
	struct span span;
};
