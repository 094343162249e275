/*
 * Reading a tar or zip archive, member by member. Names come as the archive has
 * them, whatever the locale. A damaged archive fails with ERR_INVALID, and one
 * that is cut short with that or ERR_INCOMPLETE. One that expands too far
 * fails with ERR_TOO_LARGE.
 */
#pragma once

#include <objctl/reader.h>

#define TAR_BLOCK 512

/* For one thread. */
struct unpack;

struct unpack_source {
	struct reader *reader;
	const int *file; /* the descriptor behind `reader`, which may be seekable; or NULL */
	const char *scratch_dir; /* for a zip archive that is not in a file; NULL refuses one */
	const char *encoding;	 /* of the names that are not UTF-8, as iconv calls it; or NULL */
	bool only_tar;		 /* takes no compression and no zip */
	bool runs_programs;	 /* may run lzop, lrzip or grzip to decompress */
	bool is_confined;	 /* from one who does not own the store, so it may expand less */
};

enum member_kind {
	MEMBER_FILE,
	MEMBER_DIRECTORY,
	MEMBER_HARD_LINK,
	MEMBER_SYMLINK,
	MEMBER_SPECIAL,	  /* a device, a FIFO or a socket */
	MEMBER_ENCRYPTED, /* a file that cannot be read without a password */
};

/* Valid until the next one is asked for. */
struct member {
	enum member_kind kind;
	const char *name; /* not always UTF-8 */
	const char *link; /* the earlier member that a hard link names */
	/* Need not be read. After ERR_BAD_DIGEST the other members are still good. */
	struct reader *body;
};

/* Whether these bytes, up to TAR_BLOCK of them, start an uncompressed tar archive. */
bool unpack_recognises_tar(const char *start, size_t length);

/* Borrows all that `source` points to. */
MUST_CHECK int unpack_new(struct unpack **out, const struct unpack_source *source,
			  struct error *err);
void unpack_free(struct unpack *unpack);
DEFINE_OWNED(unpack)

/* Returns 1, or 0 once the source is read to its end and every checksum in it has held. */
MUST_CHECK int unpack_next(struct unpack *unpack, struct member *out, struct error *err);
/* Whether a checksum that covers the members comes only after the last of them. */
bool unpack_checks_late(const struct unpack *unpack);
/* Whether its format has hard links. */
bool unpack_may_link(const struct unpack *unpack);
