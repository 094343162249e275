#pragma once

#include <objctl/backup.h>

/* Told of a key of the store whose object is missing or damaged. Returns 0, or -1 to fail. */
typedef int verify_damage(void *context, const char *key, const char *why, struct error *err);

/* The part of verifier_check that reads the objects. `tell` may be NULL. */
MUST_CHECK int verifier_check_objects(struct verifier *verifier, struct bucket *bucket,
				      verify_damage *tell, void *context, struct error *err);
