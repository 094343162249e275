/* An event as JSON. Both give NULL if memory runs out. */
#pragma once

#include <jansson.h>
#include <objctl/feed.h>

json_t *form_native(const char *bucket, const struct event *event);
/* An element of the "Records" of an S3 event notification. */
json_t *form_s3(const char *bucket, const struct event *event);
