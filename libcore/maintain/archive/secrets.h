/* The root token and the users, as base64 by their paths under DATA/.objctl. */
#pragma once

#include "base/fs.h"

#include <objctl/pairs.h>
#include <objctl/store.h>

/* Adds them to `out`. The root token is the one in use, wherever it is configured. */
MUST_CHECK int secrets_collect(struct store *store, struct pairs *out, struct error *err);

enum secrets_manner {
	SECRETS_IF_NONE, /* only into a store that has none */
	SECRETS_FOLLOW,	 /* also over the same root token, and then other users go */
	SECRETS_REPLACE,
};

/* Returns 1, or 0 if the store keeps its own, which differ. */
MUST_CHECK int secrets_restore(struct store *store, const struct pairs *secrets,
			       enum secrets_manner manner, struct error *err);

/* DATA/.objctl/NAME, or with "." DATA/.objctl, which is made if need be. Returns a descriptor. */
MUST_CHECK int private_directory_make(struct store *store, const char *name, struct owner *owner,
				      struct error *err);
