/* Which version a request is about, and what its answer says of that version. */
#pragma once

#include "s3/call.h"

#include <objctl/ruleset.h>

/* Sets the target's `version` from versionId or X-Object-Version, once the caller is known. */
MUST_CHECK int s3_locate_version(struct s3_call *call, struct error *err);

/* Whether the request asks to override governance, and its caller may do so for `key`. */
bool s3_bypasses_governance(const struct s3_call *call, const char *key,
			    const struct version_ref *version);

/* Adds the header if the version has an id, or if the request named it. */
void s3_add_version(struct s3_call *call, const char *header, const struct place *place,
		    const struct version *version);
/* For the target as it has been written or is being sent: its version, and when it expires. */
void s3_add_lifetime(struct s3_call *call, const struct object_info *info);
/* For an error document: whether a delete marker is why the target is missing. */
void s3_add_marker(struct s3_call *call, const struct error *failure);
/* When lifecycle rules end an upload of the target. */
void s3_add_abort_date(struct s3_call *call, int64_t created);
