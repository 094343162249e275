/* One bucket's entries: merged with those of the last export, and written if they differ. */
#include "maintain/export.h"

#include "maintain/lookahead.h"
#include "maintain/trouble.h"
#include "store/info.h"
#include "store/key.h"
#include "store/observer.h"

#include <string.h>

/* An object up to this size is read, and so checked, before any of it is in the archive. */
#define SMALL_MAX MIB

/* One entry on its way. */
struct parcel {
	const struct snapshot_entry *entry;
	struct object *object;
	char print[HEX_SIZE(DIGEST_MAX)]; /* empty if the entry could not be read */
};

static bool is_current(const struct snapshot_entry *entry)
{
	return !entry->version.id && !entry->version.name;
}

/*
 * "a" and "a/b" cannot both be files, and it is "a" that yields. In byte order every
 * key between the two starts with "a", so the keys that start the last one are enough.
 */
static int find_folders(struct section *section, struct error *err)
{
	bool is_key[KEY_SIZE] = {false}; /* by the length of a start of `last` */
	char last[KEY_SIZE] = "";
	struct snapshot_entry entry;
	int more = 0;

	while ((more = snapshot_next(section->snapshot, &entry, err)) > 0 && is_current(&entry)) {
		size_t length = strlen(entry.key);
		size_t shared = 0;

		while (last[shared] && last[shared] == entry.key[shared])
			shared++;
		last[shared] = '\0';
		if (is_key[shared] && entry.key[shared] == '/' &&
		    keymap_set(&section->folders, last, 1, err) < 0)
			return -1;
		memset(is_key + shared + 1, false, length - shared);
		is_key[length] = true;
		text_copy(last, sizeof(last), entry.key);
	}
	snapshot_rewind(section->snapshot);
	return more < 0 ? -1 : 0;
}

/* Whether it has a ".." for a program on Windows, which also splits a name at backslashes. */
static bool climbs_on_windows(const char *key)
{
	for (const char *dots = key; (dots = strstr(dots, "..")); dots++)
		if ((dots == key || strchr("/\\", dots[-1])) && strchr("/\\", dots[2]))
			return true;
	return false;
}

/* NULL if the entry needs no member. */
static const char *choose_path(struct exporter *exporter, const struct section *section,
			       const struct snapshot_entry *entry, uint64_t size)
{
	struct buffer *path = &exporter->path;
	char folder[KEY_SIZE];
	bool is_natural =
		key_is_path(entry->key)
			? !section->folders.count || !keymap_get(&section->folders, entry->key)
			: size == 0 && key_is_directory(entry->key, folder);

	buffer_resize(path, 0);
	if (is_current(entry) && is_natural &&
	    !(exporter->volume.is_zip && climbs_on_windows(entry->key)))
		buffer_printf(path, "%s/%s", section->name, entry->key);
	else if (size > 0 || exporter->volume.is_zip)
		volume_invent_path(&exporter->volume, entry->key, path);
	else
		return NULL;
	return buffer_text(path);
}

/* Returns 0 if the failure is the entry's own, which the export then goes on without. */
static int lose(struct exporter *exporter, const struct section *section, struct parcel *parcel,
		bool has_line, struct error *err)
{
	const char *why = err->code == ERR_CHANGED && parcel->object
				  ? "it was changed in place while it was being read"
				  : entry_trouble(err);

	if (!why)
		return -1;
	*parcel->print = '\0';
	(has_line ? export_lose : export_note_loss)(exporter, section->name, parcel->entry, why);
	return 0;
}

static int encode_info(struct exporter *exporter, const struct object_info *info, struct error *err)
{
	buffer_resize(&exporter->info, 0);
	object_info_encode(&exporter->info, info);
	return buffer_check(&exporter->info, err);
}

/* Fills `body` with the next piece of at most SMALL_MAX bytes. */
static int read_piece(struct exporter *exporter, struct reader *reader, uint64_t left,
		      struct error *err)
{
	size_t wanted = smaller(left, SMALL_MAX);

	buffer_resize(&exporter->body, 0);
	char *room = buffer_reserve(&exporter->body, wanted + 1);
	ssize_t count = !room	 ? error_no_memory(err)
			: wanted ? reader_fill(reader, room, wanted, err)
				 : 0;

	if (count < 0)
		return -1;
	buffer_resize(&exporter->body, (size_t)count);
	return observer_progress(&exporter->options->observer, exporter->seen, err);
}

/* A large file from outside has no CRC until reconcile gets to it, and the archive needs one. */
static int supply_crc(struct exporter *exporter, struct object *object, struct error *err)
{
	struct object_info info = *object_info(object);
	struct reader *reader = object_read(object, 0, info.content.size);

	info.content.crc = 0;
	info.content.has_crc = true;
	for (uint64_t left = info.content.size; left > 0; left -= exporter->body.length) {
		if (read_piece(exporter, reader, left, err) < 0)
			return -1;
		info.content.crc =
			crc32c_add(info.content.crc, exporter->body.data, exporter->body.length);
	}
	if (!info_is_pending(&info))
		info.sealed = info.content;
	return encode_info(exporter, &info, err);
}

/* Returns 1, or 0 if it was lost on the way; zeros then stand for the rest, and fail the CRC. */
static int stream_member(struct exporter *exporter, const struct section *section,
			 struct parcel *parcel, const struct pack_header *header, struct error *err)
{
	struct reader *reader = object_read(parcel->object, 0, header->size);
	struct pack *pack = exporter->volume.pack;
	struct buffer *body = &exporter->body;

	if (volume_flush(&exporter->volume, err) < 0 || pack_begin(pack, header, err) < 0)
		return -1;
	for (uint64_t left = header->size; left > 0; left -= body->length) {
		if (read_piece(exporter, reader, left, err) < 0)
			return lose(exporter, section, parcel, true, err) < 0 ? -1
									      : pack_end(pack, err);
		if (pack_write(pack, body->data, body->length, err) < 0)
			return -1;
	}
	return pack_end(pack, err) < 0 ? -1 : 1;
}

/* Returns 1, or 0 if it was lost. */
static int write_parcel(struct exporter *exporter, const struct section *section,
			struct parcel *parcel, struct error *err)
{
	const struct object_info *info = object_info(parcel->object);
	struct buffer *lines = &exporter->volume.lines;
	uint64_t size = info->content.size;

	if ((!info->content.has_crc && supply_crc(exporter, parcel->object, err) < 0) ||
	    (size <= SMALL_MAX &&
	     read_piece(exporter, object_read(parcel->object, 0, size), size, err) < 0))
		return lose(exporter, section, parcel, false, err);
	struct pack_header header = {choose_path(exporter, section, parcel->entry, size), size,
				     info->modified, .is_private = false};

	if (buffer_check(&exporter->path, err) < 0)
		return -1;
	line_begin(lines, "object");
	line_add_entry(lines, parcel->entry);
	line_add(lines, "path", header.name);
	line_add(lines, "info", exporter->info.data);
	line_end(lines);
	if (size > SMALL_MAX)
		return stream_member(exporter, section, parcel, &header, err);
	if (header.name)
		volume_queue(&exporter->volume, &header, exporter->body.data);
	return 1;
}

/* Returns 1, or 0 if it was lost. */
static int describe_parcel(struct exporter *exporter, const struct section *section,
			   struct parcel *parcel, const struct error *failure, struct error *err)
{
	if (!parcel->object) {
		*err = *failure;
		return lose(exporter, section, parcel, false, err);
	}
	if (encode_info(exporter, object_info(parcel->object), err) < 0)
		return -1;
	if (exporter->after.sink) {
		struct digest print =
			digest_of(DIGEST_MD5, exporter->info.data, exporter->info.length);

		digest_hex(parcel->print, &print);
	}
	return 1;
}

/* `known` says that `before` stands at the same entry. */
static int export_entry(struct exporter *exporter, const struct section *section,
			const struct opened *opened, bool known, struct error *err)
{
	struct parcel parcel = {.entry = &opened->entry, .object = opened->object};
	struct export_report *report = exporter->report;
	int good = describe_parcel(exporter, section, &parcel, &opened->failure, err);
	bool unchanged = good > 0 && known && strcmp(parcel.print, exporter->before.print) == 0;

	report->unchanged += unchanged;
	if (good > 0 && !unchanged)
		good = write_parcel(exporter, section, &parcel, err);
	if (good > 0 && !unchanged) {
		report->objects++;
		report->bytes += object_info(parcel.object)->content.size;
	}
	if (good < 0 || ledger_add_entry(&exporter->after, parcel.entry, parcel.print, err) < 0)
		return -1;
	return volume_relieve(&exporter->volume, err);
}

/* Passes the last export's entries before `entry`, which is NULL for all. Returns 1 if it is next.
 */
static int pass_deleted(struct exporter *exporter, const struct section *section,
			const struct snapshot_entry *entry, struct error *err)
{
	struct ledger_reader *before = &exporter->before;

	while (before->entry.key) {
		int order = entry ? snapshot_compare(&before->entry, entry) : -1;

		if (order >= 0)
			return order == 0;
		if ((section->may_lack_keys ? ledger_add_entry(&exporter->after, &before->entry,
							       before->print, err)
					    : export_deletion(exporter, &before->entry, err)) < 0 ||
		    ledger_advance(before, err) < 0)
			return -1;
	}
	return 0;
}

int export_entries(struct exporter *exporter, struct section *section, struct error *err)
{
	OWNED(lookahead) lookahead = NULL;
	const struct opened *opened = NULL;
	int more = 0;

	if (find_folders(section, err) < 0 || lookahead_new(&lookahead, section->snapshot, err) < 0)
		return -1;
	while ((more = lookahead_next(lookahead, &opened, err)) > 0 &&
	       (is_current(&opened->entry) || !exporter->volume.is_zip)) {
		int known = pass_deleted(exporter, section, &opened->entry, err);

		if (known < 0 || export_entry(exporter, section, opened, known, err) < 0 ||
		    (known && ledger_advance(&exporter->before, err) < 0) ||
		    observer_progress(&exporter->options->observer, ++exporter->seen, err) < 0)
			return -1;
	}
	return more < 0 ? -1 : pass_deleted(exporter, section, NULL, err);
}
