/*
 * Decompressing and taking apart are two stages, each with a libarchive of its own.
 * One that did both would stop at tar's end mark, before the compression's checksum.
 */
#include <objctl/unpack.h>

#include "base/fs.h"
#include "maintain/archive/allowance.h"
#include "maintain/archive/gunzip.h"
#include "maintain/archive/libarchive.h"
#include "maintain/archive/scratch.h"
#include "maintain/archive/unxz.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAGIC "ustar"
#define MAGIC_OFFSET 257
#define INPUT_SIZE (128 * KIB)

/* A stream whose start has been looked at. */
struct peek {
	struct reader reader;
	struct memory_reader unread;
	struct reader *rest;
	char start[TAR_BLOCK];
	size_t length;
};

struct stage {
	struct reader data; /* of the current entry */
	const struct libarchive *library;
	struct archive *archive;
	struct reader *source;
	bool source_failed;
	struct error source_failure;
	uint64_t owed; /* by a tar entry, which leaves out a hole at its end */
	bool in_hole;
	bool in_member;
	uint64_t header_at;
	uint64_t fed;
	uint64_t zeros; /* at the end of what was fed */
	bool is_zip;
	struct allowance *allowance; /* NULL for the stage that decompresses */
	uint64_t given;	      /* of all the members of a tar archive, or of this one of a zip */
	uint64_t holes_ahead; /* that the allowance has yet to hear of */
	bool in_lzma;	      /* a zip member that is compressed so */
	bool in_headers;
	uint64_t header_bytes;
	char input[INPUT_SIZE];
};

struct unpack {
	struct libarchive library;
	struct allowance allowance;
	struct peek outer;
	struct gunzip *gunzip;
	struct unxz *unxz;
	struct stage decompression;
	struct peek inner;
	struct scratch scratch;
	struct stage members;
	bool compressed;
	iconv_t decoder; /* or NULL */
	struct buffer name;
	struct buffer link;
};

/* Text could have the magic word in the same place, but not a NUL before it. */
bool unpack_recognises_tar(const char *start, size_t length)
{
	return length == TAR_BLOCK && memcmp(start + MAGIC_OFFSET, MAGIC, strlen(MAGIC)) == 0 &&
	       memchr(start, '\0', MAGIC_OFFSET);
}

static bool starts_zip(const struct peek *peek)
{
	return peek->length >= 4 &&
	       (memcmp(peek->start, "PK\3\4", 4) == 0 || memcmp(peek->start, "PK\5\6", 4) == 0);
}

static ssize_t read_peeked(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct peek *peek = CONTAINER_OF(reader, struct peek, reader);

	return reader_read(peek->unread.left > 0 ? &peek->unread.reader : peek->rest, out, size,
			   err);
}

static int peek_init(struct peek *peek, struct reader *source, struct error *err)
{
	ssize_t length = reader_fill(source, peek->start, sizeof(peek->start), err);

	if (length <= 0)
		return length < 0 ? -1 : error_set(err, ERR_INVALID, "the archive is empty");
	peek->reader.read = read_peeked;
	peek->rest = source;
	peek->length = (size_t)length;
	memory_reader_init(&peek->unread, peek->start, peek->length);
	return 0;
}

static void count_input(struct stage *stage, size_t length)
{
	size_t end = length;

	while (end > 0 && stage->input[end - 1] == 0)
		end--;
	stage->fed += length;
	/* Zeros may pad the end of one archive, before the next. */
	stage->header_bytes += stage->in_headers ? end : 0;
	stage->zeros = length - end + (end == 0 ? stage->zeros : 0);
}

static la_ssize_t feed_stage(struct archive *archive, void *context, const void **block)
{
	struct stage *stage = context;
	ssize_t count = stage->source_failed ? -1
					     : reader_read(stage->source, stage->input, INPUT_SIZE,
							   &stage->source_failure);

	(void)archive;
	if (count > 0 && stage->in_headers &&
	    allowance_check_headers(stage->allowance, stage->header_bytes, &stage->source_failure) <
		    0)
		count = -1;
	stage->source_failed = count < 0;
	count_input(stage, count < 0 ? 0 : (size_t)count);
	*block = stage->input;
	libarchive_forget_errno();
	return count;
}

static int stage_failure(const struct stage *stage, struct error *err)
{
	if (!stage->source_failed)
		return error_set(err, ERR_INVALID, "the archive is damaged or cut short: %s",
				 libarchive_cause(stage->library, stage->archive));
	*err = stage->source_failure;
	return -1;
}

/* What a tar archive's members hold beyond its own bytes is holes, whatever their maps say. */
static int account(struct stage *stage, size_t count, struct error *err)
{
	stage->given += count;
	if (stage->in_lzma && allowance_check_lzma(stage->allowance, stage->given, err) < 0)
		return -1;
	if (stage->is_zip)
		return allowance_spend(stage->allowance, count, err);
	uint64_t due = stage->given + stage->holes_ahead;

	stage->holes_ahead = 0;
	return allowance_check_holes(stage->allowance, due - smaller(due, stage->fed), err);
}

static ssize_t read_stage(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct stage *stage = CONTAINER_OF(reader, struct stage, data);
	ssize_t count = stage->in_hole ? 0 : stage->library->read_data(stage->archive, out, size);

	if (stage->is_zip && (count == ARCHIVE_WARN || count == ARCHIVE_FAILED))
		return error_set(err, ERR_BAD_DIGEST, "%s",
				 libarchive_cause(stage->library, stage->archive));
	if (count < 0)
		return stage_failure(stage, err);
	if (count == 0) {
		stage->in_hole = true;
		count = (ssize_t)smaller(size, stage->owed);
		memset(out, 0, (size_t)count);
		stage->holes_ahead = stage->owed - (uint64_t)count;
	}
	stage->owed -= smaller(stage->owed, (uint64_t)count);
	return stage->allowance && account(stage, (size_t)count, err) < 0 ? -1 : count;
}

static int stage_init(struct stage *stage, const struct libarchive *library, struct reader *source,
		      struct error *err)
{
	stage->data.read = read_stage;
	stage->library = library;
	stage->source = source;
	stage->archive = library->read_new();
	return stage->archive ? 0 : error_no_memory(err);
}

static int stage_drain(struct stage *stage, struct error *err)
{
	ssize_t count = 0;

	if (stage->source_failed)
		return stage_failure(stage, err);
	while ((count = reader_read(stage->source, stage->input, INPUT_SIZE, err)) > 0)
		;
	return count < 0 ? -1 : 0;
}

static void choose_filters(const struct stage *stage, const struct unpack_source *source)
{
	static const int bounded[] = {ARCHIVE_FILTER_BZIP2, ARCHIVE_FILTER_COMPRESS,
				      ARCHIVE_FILTER_LZ4, ARCHIVE_FILTER_ZSTD, ARCHIVE_FILTER_UU};
	static const int unbounded[] = {ARCHIVE_FILTER_LZIP, ARCHIVE_FILTER_LZMA,
					ARCHIVE_FILTER_XZ};

	if (source->runs_programs) {
		stage->library->read_support_filter_all(stage->archive);
		return;
	}
	for (size_t i = 0; i < COUNT_OF(bounded); i++)
		stage->library->read_support_filter_by_code(stage->archive, bounded[i]);
	for (size_t i = 0; !source->is_confined && i < COUNT_OF(unbounded); i++)
		stage->library->read_support_filter_by_code(stage->archive, unbounded[i]);
}

static int take_decompressed(struct unpack *unpack, struct reader *stream, struct error *err)
{
	return peek_init(&unpack->inner, allowance_meter(&unpack->allowance, stream), err);
}

static int start_gunzip(struct unpack *unpack, struct error *err)
{
	unpack->compressed = true;
	if (gunzip_new(&unpack->gunzip, &unpack->outer.reader, err) < 0)
		return -1;
	return take_decompressed(unpack, gunzip_stream(unpack->gunzip), err);
}

static int start_unxz(struct unpack *unpack, struct error *err)
{
	unpack->compressed = true;
	if (unxz_new(&unpack->unxz, &unpack->outer.reader, DICTIONARY_MAX, err) < 0)
		return -1;
	return take_decompressed(unpack, unxz_stream(unpack->unxz), err);
}

static int start_filters(struct unpack *unpack, const struct unpack_source *source,
			 struct error *err)
{
	const struct libarchive *library = &unpack->library;
	struct stage *stage = &unpack->decompression;
	struct archive_entry *entry = NULL;

	if (stage_init(stage, library, &unpack->outer.reader, err) < 0)
		return -1;
	choose_filters(stage, source);
	library->read_support_format_raw(stage->archive);
	if (library->read_open(stage->archive, stage, NULL, feed_stage, NULL) != ARCHIVE_OK ||
	    library->read_next_header(stage->archive, &entry) != ARCHIVE_OK)
		return stage_failure(stage, err);
	int layers = library->filter_count(stage->archive) - 1;

	unpack->compressed = layers > 0;
	if (allowance_check_layers(&unpack->allowance, layers, err) < 0)
		return -1;
	return take_decompressed(unpack, &stage->data, err);
}

static int decompress(struct unpack *unpack, const struct unpack_source *source, struct error *err)
{
	struct reader *archive =
		allowance_init(&unpack->allowance, source->reader, source->is_confined);
	struct peek *outer = &unpack->outer;

	if (peek_init(outer, archive, err) < 0)
		return -1;
	if (source->only_tar || unpack_recognises_tar(outer->start, outer->length) ||
	    starts_zip(outer))
		return peek_init(&unpack->inner, &outer->reader, err);
	if (gunzip_recognises(outer->start, outer->length))
		return start_gunzip(unpack, err);
	if (source->is_confined && unxz_recognises(outer->start, outer->length))
		return start_unxz(unpack, err);
	return start_filters(unpack, source, err);
}

/* Only the directory at a zip archive's end tells a file from a symlink, or the whole from a part.
 */
static int seekable_copy(struct unpack *unpack, const struct unpack_source *source,
			 struct error *err)
{
	struct stat status;

	if (source->file && !unpack->compressed && sys_stat(*source->file, "", &status) == 0 &&
	    S_ISREG(status.st_mode) && lseek(*source->file, 0, SEEK_SET) == 0)
		return *source->file;
	if (!source->scratch_dir)
		return error_set(err, ERR_INVALID, "a zip archive is of no use here");
	if (scratch_open(&unpack->scratch, source->scratch_dir, err) < 0)
		return -1;
	unpack->members.source = scratch_tee(&unpack->scratch, &unpack->inner.reader);
	return stage_drain(&unpack->members, err) < 0 ? -1 : unpack->scratch.fd;
}

static int open_zip(struct unpack *unpack, const struct unpack_source *source, struct error *err)
{
	struct stage *stage = &unpack->members;
	int fd = seekable_copy(unpack, source, err);

	stage->is_zip = true;
	if (fd < 0 || allowance_check_directory(&unpack->allowance, fd, err) < 0 ||
	    libarchive_set_locale(&unpack->library, true, err) < 0)
		return -1;
	unpack->library.read_support_format_zip_seekable(stage->archive);
	if (unpack->library.read_open_fd(stage->archive, fd, INPUT_SIZE) != ARCHIVE_OK)
		return error_set(
			err, ERR_INVALID,
			"the archive is damaged or cut short: its zip directory is missing");
	return 0;
}

static int open_tar(struct unpack *unpack, struct error *err)
{
	const struct libarchive *library = &unpack->library;
	struct stage *stage = &unpack->members;

	library->read_support_format_tar(stage->archive);
	/* What follows an end mark must not be dropped in silence. */
	library->read_set_options(stage->archive, "read_concatenated_archives");
	if (library->read_open(stage->archive, stage, NULL, feed_stage, NULL) == ARCHIVE_OK)
		return 0;
	if (stage->source_failed)
		return stage_failure(stage, err);
	return error_set(err, ERR_INVALID,
			 "this is no archive that can be read, or it is cut short");
}

static int open_decoder(struct unpack *unpack, const char *encoding, struct error *err)
{
	iconv_t decoder = iconv_open("UTF-8", encoding);

	if ((intptr_t)decoder == -1) {
		error_set(err, ERR_USAGE, "'%s' is no encoding that this system knows", encoding);
		return error_hint(err,
				  "`iconv -l` lists them; CP437, CP1252 and SHIFT_JIS are usual");
	}
	unpack->decoder = decoder;
	return 0;
}

int unpack_new(struct unpack **out, const struct unpack_source *source, struct error *err)
{
	OWNED(unpack) unpack = calloc(1, sizeof(*unpack));

	if (!unpack)
		return error_no_memory(err);
	unpack->scratch = SCRATCH_INIT;
	unpack->members.allowance = &unpack->allowance;
	if ((source->encoding && open_decoder(unpack, source->encoding, err) < 0) ||
	    libarchive_init(&unpack->library, err) < 0 || decompress(unpack, source, err) < 0 ||
	    stage_init(&unpack->members, &unpack->library, &unpack->inner.reader, err) < 0)
		return -1;
	if (!source->only_tar && starts_zip(&unpack->inner) ? open_zip(unpack, source, err) < 0
							    : open_tar(unpack, err) < 0)
		return -1;
	*out = TAKE(unpack);
	return 0;
}

void unpack_free(struct unpack *unpack)
{
	if (!unpack)
		return;
	if (unpack->members.archive)
		unpack->library.read_free(unpack->members.archive);
	if (unpack->decompression.archive)
		unpack->library.read_free(unpack->decompression.archive);
	if (unpack->decoder)
		iconv_close(unpack->decoder);
	gunzip_free(unpack->gunzip);
	unxz_free(unpack->unxz);
	scratch_release(&unpack->scratch);
	libarchive_release(&unpack->library);
	buffer_release(&unpack->name);
	buffer_release(&unpack->link);
	free(unpack);
}

bool unpack_checks_late(const struct unpack *unpack)
{
	return unpack->compressed && !unpack->members.is_zip;
}

bool unpack_may_link(const struct unpack *unpack)
{
	return !unpack->members.is_zip;
}

/* A name that is not of the encoding stays as it is, and is then no key. */
static const char *decode_name(iconv_t decoder, const char *name, struct buffer *storage)
{
	size_t left = name ? strlen(name) : 0;
	size_t room = UTF8_MAX * left;

	if (!name || !decoder || utf8_valid(name, left))
		return name;
	buffer_resize(storage, 0);
	char *from = (char *)name;
	char *to = buffer_reserve(storage, room);

	iconv(decoder, NULL, NULL, NULL, NULL);
	if (!to || iconv(decoder, &from, &left, &to, &room) != 0 ||
	    iconv(decoder, NULL, NULL, &to, &room) != 0)
		return name;
	buffer_resize(storage, (size_t)(to - storage->data));
	return storage->data;
}

static enum member_kind kind_of(const struct libarchive *library, struct archive_entry *entry)
{
	if (library->entry_hardlink(entry))
		return MEMBER_HARD_LINK;
	switch (library->entry_filetype(entry)) {
	case AE_IFREG:
		return library->entry_is_encrypted(entry) ? MEMBER_ENCRYPTED : MEMBER_FILE;
	case AE_IFDIR:
		return MEMBER_DIRECTORY;
	case AE_IFLNK:
		return MEMBER_SYMLINK;
	default:
		return MEMBER_SPECIAL;
	}
}

static uint64_t mapped_holes(const struct libarchive *library, struct archive_entry *entry,
			     uint64_t size)
{
	la_int64_t offset, length;

	if (library->entry_sparse_reset(entry) == 0)
		return 0;
	while (library->entry_sparse_next(entry, &offset, &length) == ARCHIVE_OK)
		size -= smaller(size, (uint64_t)length);
	return size;
}

static void describe(struct unpack *unpack, struct archive_entry *entry, struct member *out)
{
	const struct libarchive *library = &unpack->library;
	struct stage *stage = &unpack->members;
	const char *name =
		decode_name(unpack->decoder, library->entry_pathname(entry), &unpack->name);

	*out = (struct member){
		.kind = kind_of(library, entry),
		.name = name ? name : "",
		.link = decode_name(unpack->decoder, library->entry_hardlink(entry), &unpack->link),
		.body = &stage->data,
	};
	stage->in_hole = false;
	stage->owed = out->kind == MEMBER_FILE && !stage->is_zip
			      ? (uint64_t)library->entry_size(entry)
			      : 0;
	stage->holes_ahead = mapped_holes(library, entry, stage->owed);
	if (stage->is_zip) {
		const char *method = library->format_name(stage->archive);

		stage->given = 0;
		stage->in_lzma = method && (strstr(method, "(lzma)") || strstr(method, "(xz)"));
	}
}

/*
 * libarchive reports an end when the input stops between two entries, and an error when
 * the padding is no whole block. A true end has a block or more, all zeros, for a header.
 */
static int check_end(struct stage *stage, int status, struct error *err)
{
	if (stage->is_zip)
		return status == ARCHIVE_EOF ? 0 : stage_failure(stage, err);
	uint64_t rest = stage->fed - stage->header_at;

	if (rest >= TAR_BLOCK && stage->zeros >= rest)
		return stage_drain(stage, err);
	if (status != ARCHIVE_EOF)
		return stage_failure(stage, err);
	return error_set(err, ERR_INCOMPLETE, "the archive is cut short: it has no end");
}

int unpack_next(struct unpack *unpack, struct member *out, struct error *err)
{
	const struct libarchive *library = &unpack->library;
	struct stage *stage = &unpack->members;
	struct archive_entry *entry = NULL;

	if (stage->in_member && !stage->is_zip &&
	    library->read_data_skip(stage->archive) != ARCHIVE_OK)
		return stage_failure(stage, err);
	stage->in_member = true;
	stage->header_at = (uint64_t)library->filter_bytes(stage->archive, 0);
	stage->in_headers = true;
	stage->header_bytes = 0;
	locale_t outer = libarchive_enter(library);
	int status = library->read_next_header(stage->archive, &entry);
	/* A name that the locale cannot hold is passed on as it is, which is what is wanted. */
	bool is_good = status == ARCHIVE_OK ||
		       (status == ARCHIVE_WARN && library->error_number(stage->archive) == EILSEQ);

	if (is_good)
		describe(unpack, entry, out);
	uselocale(outer);
	stage->in_headers = false;
	return is_good ? 1 : check_end(stage, status, err);
}
