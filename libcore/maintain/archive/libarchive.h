/*
 * libarchive, loaded when it is first needed. Linking it would add about 2 ms to
 * the start of every command, which is more than most of them take.
 */
#pragma once

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <objctl/error.h>

#define LIBARCHIVE_FUNCTIONS(F)             \
	F(entry_clear)                      \
	F(entry_copy_pathname)              \
	F(entry_filetype)                   \
	F(entry_free)                       \
	F(entry_hardlink)                   \
	F(entry_is_encrypted)               \
	F(entry_new)                        \
	F(entry_pathname)                   \
	F(entry_set_gid)                    \
	F(entry_set_mode)                   \
	F(entry_set_mtime)                  \
	F(entry_set_size)                   \
	F(entry_set_uid)                    \
	F(entry_size)                       \
	F(entry_sparse_next)                \
	F(entry_sparse_reset)               \
	F(error_string)                     \
	F(filter_bytes)                     \
	F(filter_count)                     \
	F(format_name)                      \
	F(read_data)                        \
	F(read_free)                        \
	F(read_data_skip)                   \
	F(read_new)                         \
	F(read_next_header)                 \
	F(read_open)                        \
	F(read_open_fd)                     \
	F(read_set_options)                 \
	F(read_support_filter_all)          \
	F(read_support_filter_by_code)      \
	F(read_support_format_raw)          \
	F(read_support_format_tar)          \
	F(read_support_format_zip_seekable) \
	F(write_add_filter)                 \
	F(write_close)                      \
	F(write_data)                       \
	F(write_finish_entry)               \
	F(write_free)                       \
	F(write_header)                     \
	F(write_new)                        \
	F(write_open)                       \
	F(write_set_bytes_per_block)        \
	F(write_set_format)                 \
	F(write_set_options)

/* Each function under its name less "archive_". */
struct libarchive {
#define DECLARE(name) __typeof__(archive_##name) *name; /* NOLINT(bugprone-macro-parentheses) */
	LIBARCHIVE_FUNCTIONS(DECLARE)
#undef DECLARE
	__typeof__(archive_errno) *error_number;
	locale_t locale;
};

/*
 * libarchive converts names between UTF-8 and the thread's locale, so `locale` is
 * to be in use around each header. In "C" it passes a tar name's bytes through as
 * they are; zip's names need `utf8`. `library` must be zeroed.
 */
MUST_CHECK int libarchive_init(struct libarchive *library, struct error *err);
MUST_CHECK int libarchive_set_locale(struct libarchive *library, bool utf8, struct error *err);
void libarchive_release(struct libarchive *library);

/*
 * When it cannot convert a name, libarchive asks errno whether memory ran out, and an ENOMEM from
 * any earlier call then ends the archive. So errno is cleared before each header, and by callbacks.
 */
void libarchive_forget_errno(void);
/* Does that, and uses `locale`. Returns the locale to go back to. */
locale_t libarchive_enter(const struct libarchive *library);

/* Never NULL. */
const char *libarchive_cause(const struct libarchive *library, struct archive *archive);
