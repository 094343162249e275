/* Operands that name a place in the store. Each may start with "s3://". */
#pragma once

#include "frame/cli.h"

#include <objctl/bucket.h>

#define LOCATION_SCHEME "s3://"

struct location {
	char bucket[BUCKET_NAME_MAX + 1];
	char key[KEY_MAX + 1]; /* a key or a prefix; may be empty */
	bool bare;	       /* "BUCKET", without even a slash */
};

/* BUCKET[/PREFIX] */
MUST_CHECK int location_parse(struct location *out, const char *text, struct error *err);
/* BUCKET/KEY */
MUST_CHECK int location_parse_object(struct location *out, const char *text, struct error *err);
/* BUCKET, or BUCKET/ */
MUST_CHECK int location_parse_bucket(struct location *out, const char *text, struct error *err);
/* BUCKET[/FOLDER], for -r. The prefix is empty or ends in a slash, so "logs" misses "logs2/x". */
MUST_CHECK int location_parse_folder(struct location *out, const char *text, struct error *err);

/* Makes `out` the place `rest` further down. Fails with ERR_KEY_TOO_LONG. */
MUST_CHECK int location_join(struct location *out, const struct location *folder, const char *rest,
			     struct error *err);
/* What follows the key's last slash. */
const char *location_base_name(const struct location *location);

/* Before deleting under a folder: refuses "BUCKET/", which is what "BUCKET/$UNSET" becomes. */
MUST_CHECK int location_check_deliberate(const struct location *folder, struct error *err);
/* After finding `count` objects under a folder: none is ERR_NO_OBJECT, but for a whole bucket. */
MUST_CHECK int location_check_found(const struct location *folder, uint64_t count,
				    struct error *err);

/* Opens the bucket. With -p, BUCKET_WRITE makes it if it is missing. It may refuse --public. */
MUST_CHECK int location_open(struct bucket **out, struct cli *cli, const struct location *location,
			     enum bucket_use use, struct error *err);
