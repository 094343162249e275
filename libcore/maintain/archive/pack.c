/*
 * A member gets a pax extended header only if ustar's cannot hold it. libarchive's
 * pax writer would add one for every name outside ASCII, and under cron's locale
 * bsdtar then fails on it. So writers take turns, in front of the compressor.
 */
#include "maintain/archive/pack.h"

#include "maintain/archive/libarchive.h"

#include <objctl/clock.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define BLOCK_SIZE (256 * KIB)

static const struct format {
	const char *name;
	const char *extension;
	const char *other_extensions[3];
	const char *media_type;
	int filter;
} formats[] = {
	[FORMAT_TAR] = {"tar", "tar", {NULL}, "application/x-tar", ARCHIVE_FILTER_NONE},
	[FORMAT_GZIP] = {"gzip", "tar.gz", {"gz", "tgz"}, "application/gzip", ARCHIVE_FILTER_GZIP},
	[FORMAT_ZSTD] = {"zstd",
			 "tar.zst",
			 {"zst", "tzst", "zstd"},
			 "application/zstd",
			 ARCHIVE_FILTER_ZSTD},
	[FORMAT_XZ] = {"xz", "tar.xz", {"xz", "txz"}, "application/x-xz", ARCHIVE_FILTER_XZ},
	[FORMAT_ZIP] = {"zip", "zip", {"zip"}, "application/zip", ARCHIVE_FILTER_NONE},
};

struct pack {
	struct libarchive library;
	struct sink *sink;
	struct archive *usual;
	struct archive *extended;   /* NULL for zip */
	struct archive *binary;	    /* likewise; it marks a name as bytes, of which GNU tar warns */
	struct archive *compressor; /* or NULL */
	struct archive *current;
	struct archive_entry *entry;
	uid_t user;
	gid_t group;
	uint64_t owed;
	struct buffer block;
	bool failed; /* the sink did */
	bool abandoned;
	struct error failure;
};

bool archive_format_parse(const char *name, enum archive_format *format)
{
	for (size_t i = 0; i < COUNT_OF(formats); i++) {
		if (strcasecmp(name, formats[i].name) == 0) {
			*format = (enum archive_format)i;
			return true;
		}
	}
	return false;
}

static bool is_one_of(const char *word, const char *const *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (words[i] && strcasecmp(word, words[i]) == 0)
			return true;
	return false;
}

int archive_format_of_file(const char *path, enum archive_format *format, struct error *err)
{
	static const char *const unwritten[] = {"bz2",	"tbz", "tbz2", "lz", "lz4",
						"lzma", "lzo", "7z",   "z"};
	const char *dot = strrchr(path, '.');
	const char *extension = dot ? dot + 1 : "";

	*format = FORMAT_TAR;
	for (size_t i = 0; i < COUNT_OF(formats); i++)
		if (is_one_of(extension, formats[i].other_extensions,
			      COUNT_OF(formats[i].other_extensions)))
			*format = (enum archive_format)i;
	if (!is_one_of(extension, unwritten, COUNT_OF(unwritten)))
		return 0;
	error_set(err, ERR_USAGE, "an export cannot be compressed as .%s", extension);
	return error_hint(err, "use .tar.gz, .tar.zst or .tar.xz, or pipe it to the compressor");
}

const char *archive_format_extension(enum archive_format format)
{
	return formats[format].extension;
}

const char *archive_format_media_type(enum archive_format format)
{
	return formats[format].media_type;
}

static int failure(const struct pack *pack, struct archive *archive, struct error *err)
{
	if (!pack->failed)
		return error_set(err, ERR_IO, "cannot write the archive: %s",
				 libarchive_cause(&pack->library, archive));
	*err = pack->failure;
	return -1;
}

static bool send_block(struct pack *pack)
{
	struct buffer *block = &pack->block;

	pack->failed = pack->failed || buffer_check(block, &pack->failure) < 0 ||
		       pack->sink->write(pack->sink, buffer_text(block), block->length,
					 &pack->failure) < 0;
	buffer_resize(block, 0);
	return !pack->failed;
}

static la_ssize_t to_sink(struct archive *archive, void *context, const void *bytes, size_t length)
{
	struct pack *pack = context;

	(void)archive;
	if (pack->abandoned)
		return (la_ssize_t)length;
	buffer_add(&pack->block, bytes, length);
	if ((pack->block.length >= BLOCK_SIZE || pack->block.failed) && !send_block(pack))
		return -1;
	libarchive_forget_errno();
	return (la_ssize_t)length;
}

static la_ssize_t to_compressor(struct archive *archive, void *context, const void *bytes,
				size_t length)
{
	struct pack *pack = context;

	if (!pack->compressor || pack->abandoned)
		return to_sink(archive, context, bytes, length);
	return pack->library.write_data(pack->compressor, bytes, length) < 0 ? -1
									     : (la_ssize_t)length;
}

static int open_writer(struct pack *pack, struct archive **out, int format, int filter,
		       const char *options, struct error *err)
{
	const struct libarchive *library = &pack->library;
	struct archive *archive = *out = library->write_new();

	if (!archive)
		return error_no_memory(err);
	locale_t outer = libarchive_enter(library);
	bool opened = library->write_set_format(archive, format) == ARCHIVE_OK &&
		      library->write_add_filter(archive, filter) == ARCHIVE_OK &&
		      library->write_set_options(archive, options) == ARCHIVE_OK &&
		      library->write_set_bytes_per_block(archive, 0) == ARCHIVE_OK &&
		      library->write_open(archive, pack, NULL,
					  format == ARCHIVE_FORMAT_RAW ? to_sink : to_compressor,
					  NULL) == ARCHIVE_OK;

	uselocale(outer);
	return opened ? 0 : failure(pack, archive, err);
}

static int open_compressor(struct pack *pack, int filter, struct error *err)
{
	if (open_writer(pack, &pack->compressor, ARCHIVE_FORMAT_RAW, filter, "", err) < 0)
		return -1;
	pack->library.entry_set_mode(pack->entry, AE_IFREG);
	if (pack->library.write_header(pack->compressor, pack->entry) != ARCHIVE_OK)
		return failure(pack, pack->compressor, err);
	return 0;
}

static int open_writers(struct pack *pack, enum archive_format format, struct error *err)
{
	const int none = ARCHIVE_FILTER_NONE;
	const int pax = ARCHIVE_FORMAT_TAR_PAX_INTERCHANGE;

	if (format == FORMAT_ZIP)
		return libarchive_set_locale(&pack->library, true, err) < 0
			       ? -1
			       : open_writer(pack, &pack->usual, ARCHIVE_FORMAT_ZIP, none,
					     "hdrcharset=UTF-8", err);
	if ((formats[format].filter != none &&
	     open_compressor(pack, formats[format].filter, err) < 0) ||
	    open_writer(pack, &pack->usual, ARCHIVE_FORMAT_TAR_USTAR, none, "", err) < 0 ||
	    open_writer(pack, &pack->extended, pax, none, "", err) < 0)
		return -1;
	return open_writer(pack, &pack->binary, pax, none, "hdrcharset=BINARY", err);
}

int pack_new(struct pack **out, enum archive_format format, struct sink *sink, struct error *err)
{
	struct pack *pack = *out = calloc(1, sizeof(*pack));

	if (!pack)
		return error_no_memory(err);
	pack->sink = sink;
	pack->user = geteuid();
	pack->group = getegid();
	if (libarchive_init(&pack->library, err) < 0)
		return -1;
	pack->entry = pack->library.entry_new();
	return pack->entry ? open_writers(pack, format, err) : error_no_memory(err);
}

void pack_free(struct pack *pack)
{
	if (!pack)
		return;
	struct archive *writers[] = {pack->usual, pack->extended, pack->binary, pack->compressor};

	pack->abandoned = true;
	for (size_t i = 0; i < COUNT_OF(writers); i++)
		if (writers[i])
			pack->library.write_free(writers[i]);
	if (pack->entry)
		pack->library.entry_free(pack->entry);
	libarchive_release(&pack->library);
	buffer_release(&pack->block);
	free(pack);
}

int pack_begin(struct pack *pack, const struct pack_header *header, struct error *err)
{
	const struct libarchive *library = &pack->library;
	struct archive_entry *entry = library->entry_clear(pack->entry);
	mode_t file_mode = AE_IFREG | (header->is_private ? 0600 : 0644);
	locale_t outer = libarchive_enter(library);

	library->entry_copy_pathname(entry, header->name);
	library->entry_set_mode(entry,
				text_ends_with(header->name, "/") ? AE_IFDIR | 0755 : file_mode);
	library->entry_set_size(entry, (la_int64_t)header->size);
	library->entry_set_mtime(entry, time_seconds(header->modified), 0);
	library->entry_set_uid(entry, pack->user);
	library->entry_set_gid(entry, pack->group);
	pack->owed = header->size;
	pack->current = pack->usual;
	int status = library->write_header(pack->current, entry);

	if (status == ARCHIVE_FAILED && pack->extended) {
		pack->current = text_is_ascii(header->name) ? pack->extended : pack->binary;
		status = library->write_header(pack->current, entry);
	}
	uselocale(outer);
	return status == ARCHIVE_OK ? 0 : failure(pack, pack->current, err);
}

int pack_write(struct pack *pack, const void *bytes, size_t length, struct error *err)
{
	pack->owed -= length;
	if (length > 0 && pack->library.write_data(pack->current, bytes, length) != (ssize_t)length)
		return failure(pack, pack->current, err);
	return 0;
}

int pack_end(struct pack *pack, struct error *err)
{
	static const char zeros[4 * KIB];

	while (pack->owed > 0)
		if (pack_write(pack, zeros, smaller(pack->owed, sizeof(zeros)), err) < 0)
			return -1;
	if (pack->library.write_finish_entry(pack->current) != ARCHIVE_OK)
		return failure(pack, pack->current, err);
	return 0;
}

int pack_finish(struct pack *pack, struct error *err)
{
	if (pack->library.write_close(pack->usual) != ARCHIVE_OK)
		return failure(pack, pack->usual, err);
	if (pack->compressor && pack->library.write_close(pack->compressor) != ARCHIVE_OK)
		return failure(pack, pack->compressor, err);
	return send_block(pack) ? 0 : failure(pack, pack->usual, err);
}
