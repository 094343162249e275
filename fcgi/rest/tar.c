#include "rest/tar.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <locale.h>
#include <string.h>

#define MAGIC "ustar"
#define MAGIC_OFFSET 257
#define INPUT_SIZE (32 * KIB)

struct tar {
	struct reader entry; /* the body of the current one */
	struct archive *archive;
	struct reader *source;
	char input[INPUT_SIZE];
	bool source_failed;
	struct error source_failure;
	locale_t locale;
	locale_t outer_locale;
};

/* Text could have the magic word in the same place, but not a NUL before it. */
bool tar_recognise(const char *start, size_t length)
{
	return length == TAR_BLOCK && memcmp(start + MAGIC_OFFSET, MAGIC, strlen(MAGIC)) == 0 &&
	       memchr(start, '\0', MAGIC_OFFSET);
}

static la_ssize_t read_source(struct archive *archive, void *context, const void **block)
{
	struct tar *tar = context;
	ssize_t got = reader_read(tar->source, tar->input, INPUT_SIZE, &tar->source_failure);

	*block = tar->input;
	if (got < 0) {
		tar->source_failed = true;
		archive_set_error(archive, EIO, "the body cannot be read");
	}
	return got;
}

static int archive_failure(const struct tar *tar, struct error *err)
{
	const char *cause = archive_error_string(tar->archive);

	if (!tar->source_failed)
		return error_set(err, ERR_INVALID,
				 "the tar archive is damaged, compressed or cut short: %s",
				 cause ? cause : "no cause given");
	*err = tar->source_failure;
	return -1;
}

static ssize_t read_entry(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct tar *tar = CONTAINER_OF(reader, struct tar, entry);
	la_ssize_t got = archive_read_data(tar->archive, out, size);

	return got < 0 ? archive_failure(tar, err) : got;
}

/*
 * libarchive converts the UTF-8 names of a pax archive to the thread's locale. No
 * decompression is offered: it does not check gzip's CRC, so damage would be stored.
 */
static int tar_open(struct tar *tar, struct error *err)
{
	tar->locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
	if (tar->locale)
		tar->outer_locale = uselocale(tar->locale);
	tar->archive = archive_read_new();
	if (!tar->archive)
		return error_no_memory(err);
	if (archive_read_support_format_tar(tar->archive) != ARCHIVE_OK ||
	    archive_read_open(tar->archive, tar, NULL, read_source, NULL) != ARCHIVE_OK)
		return archive_failure(tar, err);
	return 0;
}

static void tar_release(struct tar *tar)
{
	archive_read_free(tar->archive);
	if (tar->locale) {
		uselocale(tar->outer_locale);
		freelocale(tar->locale);
	}
}

static int name_key(struct buffer *key, const char *prefix, const char *name, struct error *err)
{
	while (text_starts_with(name, "./"))
		name += 2;
	if (key_check(name, err) < 0)
		return -1;
	if (!key_is_path(name))
		return error_set(err, ERR_INVALID_KEY, "the name is not a plain relative path");
	buffer_printf(key, "%s%s", prefix ? prefix : "", name);
	return buffer_check(key, err);
}

static int put_entry(struct tar *tar, struct txn *txn, struct archive_entry *entry,
		     const struct tar_options *options, struct error *err)
{
	const char *name = archive_entry_pathname(entry);
	SCOPED(buffer) key = {0};
	SCOPED(meta) meta = {.access = options->access};

	if (archive_entry_hardlink(entry) || archive_entry_filetype(entry) == AE_IFLNK) {
		error_set(err, ERR_INVALID, "a link cannot be an object");
		return error_hint(err, "tar --dereference --hard-dereference stores the files");
	}
	if (archive_entry_filetype(entry) != AE_IFREG)
		return error_set(err, ERR_INVALID, "a device or FIFO cannot be an object");
	if (name_key(&key, options->prefix, name ? name : "", err) < 0 ||
	    meta_set_content_type(&meta, media_type_guess(key.data), err) < 0 ||
	    options->admit(options->context, &(struct batch_member){.key = key.data, .meta = &meta},
			   err) < 0)
		return -1;
	return txn_put(txn,
		       &(struct put_request){.key = key.data, .body = &tar->entry, .meta = &meta},
		       NULL, err);
}

/*
 * libarchive also reports an end when the input stops between two entries. Only
 * at a true end has it read something where the next header would be.
 */
static int check_end(struct tar *tar, struct error *err)
{
	ssize_t got;

	if (archive_filter_bytes(tar->archive, 0) - archive_read_header_position(tar->archive) <
	    TAR_BLOCK)
		return error_set(err, ERR_INCOMPLETE,
				 "the tar archive is cut short: it has no end");
	if (tar->source_failed)
		return archive_failure(tar, err);
	while ((got = reader_read(tar->source, tar->input, INPUT_SIZE, err)) > 0)
		;
	return got < 0 ? -1 : 0;
}

int tar_read(struct txn *txn, struct reader *source, const struct tar_options *options,
	     uint64_t *count, struct error *err)
{
	SCOPED(tar) tar = {.entry.read = read_entry, .source = source};
	struct archive_entry *entry;
	int status;

	if (tar_open(&tar, err) < 0)
		return -1;
	while ((status = archive_read_next_header(tar.archive, &entry)) == ARCHIVE_OK) {
		const char *name = archive_entry_pathname(entry);

		if (archive_entry_filetype(entry) == AE_IFDIR)
			continue;
		if (put_entry(&tar, txn, entry, options, err) < 0)
			return error_prefix(err, "entry '%s'", name ? name : "");
		(*count)++;
	}
	return status == ARCHIVE_EOF ? check_end(&tar, err) : archive_failure(&tar, err);
}
