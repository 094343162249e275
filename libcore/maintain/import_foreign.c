/* Importing an archive that another tool made: each file becomes a new object. */
#include "maintain/import.h"

#include "maintain/archive/scratch.h"
#include "maintain/archive/volume.h"
#include "maintain/trouble.h"
#include "store/key.h"
#include "store/observer.h"

#include <string.h>

struct extent {
	uint64_t offset;
	uint64_t size;
};

struct foreign {
	struct importer *importer;
	struct buffer name;
	struct buffer target;
	/* One transaction cannot copy from itself, so for hard links it keeps every body here. */
	struct scratch bodies;
	struct buffer extents;
	struct keymap extent_of; /* a name's position there, from 1 */
	struct keymap composed;	 /* a digest of each name in a zip archive that is not ASCII */
};

static void foreign_release(struct foreign *foreign)
{
	buffer_release(&foreign->name);
	buffer_release(&foreign->target);
	scratch_release(&foreign->bodies);
	buffer_release(&foreign->extents);
	keymap_release(&foreign->extent_of);
	keymap_release(&foreign->composed);
}

static bool is_word(const char *text, size_t length, const char *word)
{
	return length == strlen(word) && memcmp(text, word, length) == 0;
}

/* Drops what tar drops: a leading slash, "." and empty components. */
static int clean_name(struct buffer *out, const char *name, struct error *err)
{
	buffer_resize(out, 0);
	if (!utf8_valid(name, strlen(name)))
		return error_set(err, ERR_INVALID_KEY,
				 "its name is not UTF-8; give the import the archive's encoding");
	for (size_t length = 0; *name; name += length + (name[length] == '/')) {
		length = strcspn(name, "/");
		if (is_word(name, length, ".."))
			return error_set(err, ERR_INVALID_KEY, "its name has a '..' in it");
		if (is_word(name, length, PRIVATE_DIR) || is_word(name, length, VOLUME_DIR))
			return error_set(err, ERR_INVALID_KEY,
					 "it is one of a store's or an export's own files");
		if (length == 0 || is_word(name, length, "."))
			continue;
		if (out->length > 0)
			buffer_add_char(out, '/');
		buffer_add(out, name, length);
	}
	if (buffer_check(out, err) < 0)
		return -1;
	return out->length > 0 ? 0 : error_set(err, ERR_INVALID_KEY, "it has no name");
}

static int put_body(struct importer *importer, struct destination *destination,
		    struct put_request put, struct error *err)
{
	SCOPED(meta) meta = {0};
	SCOPED(object_info) info = {0};

	put.meta = &meta;
	if (import_label(importer, put.key, NULL, &meta, err) < 0 ||
	    (importer->options->dry_run ? reader_discard(put.body, &info.content.size, err)
					: txn_put(destination->txn, &put, &info, err)) < 0)
		return -1;
	destination->txn_bytes += info.content.size;
	importer->report->bytes += info.content.size;
	importer->report->objects++;
	return 0;
}

static int note_extent(struct foreign *foreign, uint64_t offset, struct error *err)
{
	struct extent extent = {offset, foreign->bodies.size - offset};

	buffer_add(&foreign->extents, &extent, sizeof(extent));
	if (buffer_check(&foreign->extents, err) < 0)
		return -1;
	return keymap_set(&foreign->extent_of, foreign->name.data,
			  (uint32_t)(foreign->extents.length / sizeof(extent)), err);
}

static int put_file(struct foreign *foreign, struct destination *destination,
		    struct put_request *put, struct error *err)
{
	uint64_t offset = foreign->bodies.size;

	if (foreign->bodies.fd < 0)
		return put_body(foreign->importer, destination, *put, err);
	put->body = scratch_tee(&foreign->bodies, put->body);
	return put_body(foreign->importer, destination, *put, err) < 0
		       ? -1
		       : note_extent(foreign, offset, err);
}

static int no_target(struct error *err)
{
	return error_set(err, ERR_INVALID_KEY, "it is a hard link to a file that was not imported");
}

static int put_kept_body(struct foreign *foreign, struct destination *destination,
			 struct put_request put, struct error *err)
{
	uint32_t position = keymap_get(&foreign->extent_of, foreign->target.data);
	struct range_reader range;
	struct extent extent;

	if (position == 0)
		return no_target(err);
	if (keymap_set(&foreign->extent_of, foreign->name.data, position, err) < 0)
		return -1;
	memcpy(&extent, foreign->extents.data + (position - 1) * sizeof(extent), sizeof(extent));
	put.body = range_reader_init(&range, foreign->bodies.fd, "a temporary file", extent.offset,
				     extent.size);
	return put_body(foreign->importer, destination, put, err);
}

static int put_link(struct foreign *foreign, struct destination *destination,
		    const struct place_name *place, const struct put_request *put,
		    const char *target, struct error *err)
{
	struct importer *importer = foreign->importer;
	struct place_name source;

	if (clean_name(&foreign->target, target, err) < 0)
		return no_target(err);
	/* What tar makes of a file that it was given twice. */
	if (strcmp(foreign->target.data, foreign->name.data) == 0)
		return 0;
	if (foreign->bodies.fd >= 0)
		return put_kept_body(foreign, destination, *put, err);
	if (mapping_apply(&importer->mapping, foreign->target.data, &source, err) <= 0)
		return no_target(err);
	if (destinations_settle_links(importer, place, LINK_SOURCE, err) < 0)
		return -1;
	destinations_follow_link(importer, &source);
	importer->report->objects++;
	return importer->options->dry_run ? 0
					  : destination_link(destination, &source, put->key, err);
}

/* A member that is there already may yet be what a later one links to. */
static int pass_over(struct foreign *foreign, const struct member *member, struct error *err)
{
	uint64_t offset = foreign->bodies.size;
	uint64_t size = 0;

	if (foreign->bodies.fd < 0)
		return 0;
	if (member->kind == MEMBER_FILE)
		return reader_discard(scratch_tee(&foreign->bodies, member->body), &size, err) < 0
			       ? -1
			       : note_extent(foreign, offset, err);
	if (clean_name(&foreign->target, member->link, err) < 0)
		return err->code == ERR_INVALID_KEY ? 0 : -1;
	uint32_t position = keymap_get(&foreign->extent_of, foreign->target.data);

	return position ? keymap_set(&foreign->extent_of, foreign->name.data, position, err) : 0;
}

/* libarchive composes a zip archive's names, which can make two of them one. */
static int warn_of_namesake(struct foreign *foreign, struct error *err)
{
	const struct buffer *name = &foreign->name;
	char hex[HEX_SIZE(DIGEST_MAX)];

	if (unpack_may_link(foreign->importer->unpack) || text_is_ascii(name->data))
		return 0;
	struct digest digest = digest_of(DIGEST_MD5, name->data, name->length);

	if (keymap_get(&foreign->composed, digest_hex(hex, &digest)))
		import_tell(foreign->importer, FINDING_SKIPPED, NULL,
			    &(struct snapshot_entry){.key = name->data},
			    "two members have this name once it is composed, and only one is kept");
	return keymap_set(&foreign->composed, hex, 1, err);
}

static int store_member(struct foreign *foreign, const struct member *member,
			const struct place_name *place, struct error *err)
{
	struct importer *importer = foreign->importer;
	struct put_request put = {.key = place->key, .body = member->body};
	struct destination *destination = NULL;

	if (member->kind == MEMBER_ENCRYPTED)
		return error_set(err, ERR_FORBIDDEN, "it is encrypted");
	if (destination_open(importer, place->bucket, &destination, err) < 0)
		return -1;
	/* A later member of the same name must not overtake a link that waits. */
	if (member->kind == MEMBER_FILE &&
	    destinations_settle_links(importer, place, LINK_SOURCE | LINK_COPY, err) < 0)
		return -1;
	if (!importer->options->dry_run && destination_prepare(importer, destination, err) < 0)
		return -1;
	int there = destination_has(importer, destination, &(struct snapshot_entry){.key = put.key},
				    NULL, &put.only_if, err);

	if (there != 0)
		return there < 0 ? -1 : pass_over(foreign, member, err);
	return member->kind == MEMBER_FILE
		       ? put_file(foreign, destination, &put, err)
		       : put_link(foreign, destination, place, &put, member->link, err);
}

static int take_member(struct foreign *foreign, const struct member *member, struct error *err)
{
	struct importer *importer = foreign->importer;
	struct snapshot_entry shown = {.key = member->name};
	struct place_name place;

	if (member->kind == MEMBER_DIRECTORY)
		return 0;
	int selected = clean_name(&foreign->name, member->name, err) < 0
			       ? -1
			       : mapping_apply(&importer->mapping, foreign->name.data, &place, err);

	if (selected == 0)
		return 0;
	importer->selected++;
	if (member->kind == MEMBER_SYMLINK || member->kind == MEMBER_SPECIAL) {
		import_tell(importer, FINDING_SKIPPED, NULL, &shown,
			    member->kind == MEMBER_SYMLINK ? "it is a symbolic link"
							   : "it is a device, a FIFO or a socket");
		return 0;
	}
	if (selected < 0 || store_member(foreign, member, &place, err) < 0)
		return import_survive(importer, NULL, &shown, err);
	return warn_of_namesake(foreign, err);
}

int import_foreign(struct importer *importer, const struct member *first, struct error *err)
{
	SCOPED(foreign) foreign = {.importer = importer, .bodies = SCRATCH_INIT};
	const struct import_options *options = importer->options;
	struct member member = *first;
	int more = 1;

	importer->holds_back = importer->holds_back || unpack_checks_late(importer->unpack);
	if (options->atomic && !options->dry_run && unpack_may_link(importer->unpack) &&
	    importer->source->scratch_dir &&
	    scratch_open(&foreign.bodies, importer->source->scratch_dir, err) < 0)
		return -1;
	for (; more > 0; more = unpack_next(importer->unpack, &member, err))
		if (take_member(&foreign, &member, err) < 0 ||
		    observer_progress(&options->observer, ++importer->seen, err) < 0)
			return -1;
	return more < 0 ? -1 : destinations_finish(importer, err);
}
