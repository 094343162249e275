#include "maintain/archive/chain.h"

#include "maintain/archive/secrets.h"
#include "store/handle.h"

#include <errno.h>
#include <string.h>

int chain_init(struct chain *chain, struct store *store, const char *id, const char *place,
	       struct error *err)
{
	SCOPED(buffer) path = {0};
	SCOPED(buffer) text = {0};
	struct hasher hasher;
	int dir = -1;

	*chain = (struct chain){.store = store};
	hasher_init(&hasher, DIGEST_SHA256);
	hasher_add(&hasher, id, strlen(id) + 1);
	hasher_add(&hasher, place, strlen(place));
	struct digest digest = hasher_finish(&hasher);

	buffer_printf(&path, PRIVATE_DIR "/" IMPORTS_DIR "/%s", digest_hex(chain->file, &digest));
	if (buffer_check(&path, err) < 0 || store_directory(store, &dir, err) < 0)
		return -1;
	if (dir >= 0 && fs_read_file(dir, path.data, &text, KIB) < 0 && errno != ENOENT)
		return store_errno(store, err, "read the record of imports in");
	text_copy(chain->last, sizeof(chain->last), buffer_text(&text));
	return 0;
}

int chain_set_last(struct chain *chain, const char *archive, struct error *err)
{
	struct new_file file = {chain->file, archive, strlen(archive), 0666,
				.keep_existing = false};
	struct owner owner;

	if (strcmp(chain->last, archive) == 0)
		return 0;
	SCOPED_FD dir = private_directory_make(chain->store, IMPORTS_DIR, &owner, err);

	if (dir < 0)
		return -1;
	if (fs_install(dir, &file, &owner) < 0)
		return store_errno(chain->store, err, "record the import in");
	text_copy(chain->last, sizeof(chain->last), archive);
	return 0;
}
