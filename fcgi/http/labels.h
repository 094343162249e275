/* An object's tags and lock in headers, as both APIs have them. */
#pragma once

#include "http/response.h"

#include <objctl/meta.h>

/* Selects a named version. */
#define VERSION_NAME_HEADER "x-object-version"

/* Replaces `tags` with those of x-amz-tagging, a query string. Fails with ERR_INVALID. */
MUST_CHECK int http_collect_tags(const struct request *request, struct pairs *tags,
				 struct error *err);
/* Replaces `lock` with what x-amz-object-lock-* ask for. Fails with ERR_INVALID. */
MUST_CHECK int http_collect_lock(const struct request *request, struct object_lock *lock,
				 struct error *err);

/* "GOVERNANCE" or "COMPLIANCE". */
const char *http_retention_mode(enum retention_mode mode);
