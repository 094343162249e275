/* Calling a `struct observer`, which may be NULL. */
#pragma once

#include <objctl/maintain.h>

/* Fails with ERR_BUSY if the observer says to stop. */
MUST_CHECK int observer_progress(const struct observer *observer, uint64_t done, struct error *err);
void observer_pass(const struct observer *observer, const struct finding *finding);
void observer_tell(const struct observer *observer, enum finding_kind kind, const char *name,
		   const char *detail, uint64_t bytes);
