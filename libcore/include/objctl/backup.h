/*
 * Archives out and in, and checking objects against their checksums. Each call
 * carries on past an object that has trouble of its own: it tells the observer,
 * with the finding's `bucket` set where there is one, and counts it in the report.
 * docs/operations.md describes the archive and the state file.
 */
#pragma once

#include <objctl/maintain.h>
#include <objctl/unpack.h>

/* Where bytes go. */
struct sink {
	int (*write)(struct sink *sink, const void *bytes, size_t length, struct error *err);
};

enum archive_format {
	FORMAT_TAR,
	FORMAT_GZIP,
	FORMAT_ZSTD,
	FORMAT_XZ,
	FORMAT_ZIP, /* the current objects' bytes alone: a download, and no backup */
};

#define ARCHIVE_FORMAT_NAMES "tar|gzip|zstd|xz|zip"

/* One of ARCHIVE_FORMAT_NAMES, in either case. */
bool archive_format_parse(const char *name, enum archive_format *format);
/* By the extension. Fails with ERR_USAGE on that of a compression that is not written. */
MUST_CHECK int archive_format_of_file(const char *path, enum archive_format *format,
				      struct error *err);
/* "tar.gz", and so on. */
const char *archive_format_extension(enum archive_format format);
const char *archive_format_media_type(enum archive_format format);

struct export_options {
	const char *bucket; /* NULL: the whole store */
	const char *prefix; /* may be NULL */
	enum archive_format format;
	bool secrets;	/* the root token and the users too; only with the whole store */
	bool as_listed; /* does not reconcile first */
	/* What an earlier export gave to `state`; only what has changed since goes in. Or NULL. */
	struct reader *since;
	/* Gets the new state, which is to be kept only once the archive is safe. Or NULL. */
	struct sink *state;
	struct observer observer;
	/* If not NULL, `bucket` must still name this one (ERR_NO_BUCKET). */
	const struct bucket *meant;
	/* The same text as `since`, or NULL. Tells whether a state with no store id is this
	 * store's. */
	struct reader *since_again;
};

#define ARCHIVE_ID_SIZE 33

/* An export's place in a chain. */
struct chain_link {
	char chain[ARCHIVE_ID_SIZE];  /* empty without a state */
	char parent[ARCHIVE_ID_SIZE]; /* empty for a full export */
};

/* Whether restoring `link` needs that other archive, or may if that cannot be read just now. */
bool chain_link_needs(const struct chain_link *link, const struct unpack_source *archive);

struct export_report {
	uint64_t buckets;
	uint64_t objects; /* versions included */
	uint64_t bytes;
	uint64_t unchanged;
	uint64_t deleted;
	uint64_t damaged; /* objects and buckets that could not be read, and are missing */
	struct chain_link link;
};

/*
 * After a failure, what `archive` was given has no end, and no import takes it for whole. Fails as
 * store_check_present does, and with ERR_USAGE if `since` is of another store.
 */
MUST_CHECK int store_export(struct store *store, const struct export_options *options,
			    struct sink *archive, struct export_report *report, struct error *err);

/*
 * For a caller who may write the objects of one bucket, and no more. The import then
 * takes no settings, documents, owners, grants, locks, history or deletions.
 */
struct confinement {
	/* Decides each object and completes its `meta`. `source` is a key it is copied from, or
	 * NULL. */
	int (*admit)(void *context, const char *key, const char *source, struct meta *meta,
		     struct error *err);
	void *context;
};

struct import_options {
	/* BUCKET[/PREFIX], or NULL for the buckets that the archive names. */
	const char *to;
	/* The file or folder of the archive that goes there. NULL: see docs/operations.md. */
	const char *from;
	bool dry_run;
	bool skip_existing;
	bool atomic;
	bool ignore_gap;
	bool objects_only;		    /* leaves the buckets' settings and documents alone */
	bool secrets;			    /* replaces those of a store that has its own */
	const struct confinement *confined; /* or NULL */
	struct observer observer;
	/* If not NULL, `to` must still name this bucket (ERR_NO_BUCKET). */
	const struct bucket *meant;
};

struct import_report {
	uint64_t objects; /* versions included */
	uint64_t bytes;
	uint64_t deleted;
	uint64_t existing; /* left as they were, for `skip_existing` */
	uint64_t skipped;  /* links, devices and the like, which cannot be objects */
	uint64_t refused;  /* files that are missing from the store as a result */
	uint64_t damaged;  /* likewise */
};

/*
 * A failure leaves what was committed before it, which with `atomic` is nothing.
 * Fails with ERR_ETAG_MISMATCH on a gap in a chain of incremental archives.
 */
MUST_CHECK int store_import(struct store *store, const struct unpack_source *source,
			    const struct import_options *options, struct import_report *report,
			    struct error *err);

struct verify_options {
	uint64_t bytes_per_second; /* 0: as fast as the disk goes */
	struct observer observer;
};

struct verify_report {
	uint64_t objects; /* all that were looked at, versions included */
	uint64_t bytes;
	uint64_t changed; /* from outside, which is no damage */
	uint64_t damaged; /* those that were repaired included */
	uint64_t repaired;
};

/* Remembers what it found damaged, for a repair. For one thread. */
struct verifier;

/* Copies the options. */
MUST_CHECK int verifier_new(struct verifier **out, const struct verify_options *options,
			    struct error *err);
void verifier_free(struct verifier *verifier);
DEFINE_OWNED(verifier)

const struct verify_report *verifier_report(const struct verifier *verifier);
/* Reads every object and version from the disk. Writes nothing. */
MUST_CHECK int verifier_check(struct verifier *verifier, struct bucket *bucket, struct error *err);
/* Puts back each damaged object of which the archive, an export, has those very bytes. */
MUST_CHECK int verifier_repair(struct verifier *verifier, struct store *store,
			       const struct unpack_source *source, struct error *err);
