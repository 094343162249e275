/*
 * What a check has at hand. To add one, write its function and give it a row in one of the
 * tables in doctor.c.
 *
 * 1. A check creates and changes nothing. So it never calls bucket_open, which recovers.
 * 2. It never opens an index's files: closing one would drop a server's SQLite locks.
 * 3. It runs beside writers, so a file may go between two calls.
 * 4. Only a finding's `path` names a path on this machine, and nothing holds a secret.
 */
#pragma once

#include "store/handle.h"

#include <objctl/doctor.h>
#include <objctl/settings.h>

#define DATA_DIR_SETTING "OBJECTS_DATA_DIR"
#define INDEX_DIR_SETTING "OBJECTS_INDEX_DIR"

struct doctor {
	const struct doctor_options *options;
	struct settings settings; /* without `has_settings`, only some of `values` */
	bool has_settings;
	struct error settings_failure;
	const char *data_dir; /* or NULL */
	int dir;	      /* -1 if it cannot be opened, for the reason in `dir_errno` */
	int dir_errno;
	struct stat status;  /* of that directory, whose owner is the store's */
	struct store *store; /* from the check "format" on; NULL if it cannot be opened */
	bool is_newer;	     /* its format is, so its files must not be judged */

	const char *check;     /* the one that is running */
	uint64_t findings;     /* so far, of any level */
	uint64_t troubles;     /* notes and risks */
	bool hides_ok;	       /* among many buckets */
	bool out_of_memory;    /* a finding was lost */
	struct buffer devices; /* of the filesystems that were checked */
};

/* What a check is to look at: the data directory, a filesystem or a bucket. */
struct doctor_target {
	const char *subject;
	int dir;
	/*
	 * For a bucket's checks, else NULL. It is a handle with only `store` (may be NULL), `name`,
	 * `dir` and `private_dir` (-1 if there is none), and with no other file open.
	 */
	struct bucket *bucket;
};

typedef void doctor_check(struct doctor *doctor, const struct doctor_target *target);

/*
 * These report a finding of the running check. A `subject` is a path below the data
 * directory, or starts with a setting's name; the finding's path follows from that.
 */
void doctor_ok(struct doctor *doctor, const char *subject, const char *format, ...)
	PRINTF_LIKE(3, 4);
void doctor_tell(struct doctor *doctor, enum doctor_level level, const char *subject,
		 const char *remedy, const char *format, ...) PRINTF_LIKE(5, 6);
/*
 * A risk with the error's message and hint, and damage if it is ERR_DAMAGED. But a user
 * who is not the store's owner, and was denied a look, gets a note.
 */
void doctor_failure(struct doctor *doctor, const char *subject, const struct error *failure);
/* The same from errno: "cannot DOING it". */
void doctor_errno(struct doctor *doctor, const char *subject, const char *doing);

/* Runs the filesystem's checks, unless the target is on one that has had them. */
void doctor_visit_filesystem(struct doctor *doctor, const struct doctor_target *target);
/* Whether the store's owner has that access (as for faccessat) to the file with that status. */
bool doctor_owner_may(const struct doctor *doctor, int dir, const char *path,
		      const struct stat *status, int access);

/* data_dir.c */
doctor_check doctor_check_data_dir, doctor_check_format, doctor_check_index_dir;
/* modes.c */
doctor_check doctor_check_permissions;
/* exposure.c */
doctor_check doctor_check_secrets, doctor_check_root_token, doctor_check_address;
/* disk.c */
doctor_check doctor_check_writable, doctor_check_space, doctor_check_inodes;
/* configuration.c */
doctor_check doctor_check_settings, doctor_check_safe_mode, doctor_check_bucket_settings;
/* filesystem_facts.c */
doctor_check doctor_check_filesystem;
/* history.c */
doctor_check doctor_check_history, doctor_check_shadows;
/* certificate.c */
doctor_check doctor_check_tls;
/* file_times.c */
doctor_check doctor_check_clock;
