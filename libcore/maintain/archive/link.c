/* Where an archive stands in its chain. */
#include "maintain/archive/volume.h"

#include <string.h>

void chain_link_init(struct chain_link *link, const char *chain, const char *parent)
{
	text_copy(link->chain, sizeof(link->chain), chain ? chain : "");
	text_copy(link->parent, sizeof(link->parent), parent ? parent : "");
}

static int read_link(const struct unpack_source *source, struct chain_link *out, struct error *err)
{
	OWNED(unpack) unpack = NULL;
	SCOPED(volume_reader) volume = {0};
	struct member first = {.kind = MEMBER_SPECIAL};

	if (unpack_new(&unpack, source, err) < 0 || unpack_next(unpack, &first, err) < 0 ||
	    volume_reader_init(&volume, unpack, &first, err) < 0)
		return -1;
	chain_link_init(out, pairs_get(&volume.about, "chain"), pairs_get(&volume.about, "parent"));
	return 0;
}

/* One with the same parent is of a run whose state was not kept, and `link` takes its place. */
bool chain_link_needs(const struct chain_link *link, const struct unpack_source *archive)
{
	struct chain_link other;
	struct error err;

	if (!*link->parent)
		return false;
	if (read_link(archive, &other, &err) < 0)
		return err.code != ERR_INVALID && err.code != ERR_INCOMPLETE;
	return strcmp(other.chain, link->chain) == 0 && strcmp(other.parent, link->parent) != 0;
}
