/* Owners and modes of the store's own files and of a bucket's, two levels deep. */
#include "doctor/check.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define DEPTH 2
#define WHOLE "the bucket, data directory or index directory"

/* In order of precedence: a file counts as one only. */
enum fault {
	FAULT_UNUSABLE,
	FAULT_WORLD_WRITABLE,
	FAULT_STICKY,
	FAULT_ROOTS,
	FAULT_NONE,
};

static const struct verdict {
	enum doctor_level level;
	const char *message;
	const char *remedy;
} verdicts[FAULT_NONE] = {
	[FAULT_UNUSABLE] = {DOCTOR_RISK, "the store's owner cannot read or write it as needed",
			    "run chown -R OWNER and chmod -R u+rwX on " WHOLE},
	[FAULT_WORLD_WRITABLE] = {DOCTOR_RISK, "every user can write it",
				  "run chmod -R o-w on " WHOLE ", and use a umask of 022 or 027, "
				  "as a mount option if the filesystem has no modes"},
	[FAULT_STICKY] = {DOCTOR_NOTE, "every user can add files to it",
			  "run chmod o-w on it, unless that is meant"},
	[FAULT_ROOTS] = {DOCTOR_NOTE, "it belongs to root, and the store does not",
			 "run chown -R OWNER on " WHOLE},
};

/* Any other file is only read, or replaced whole. */
static const char *const written_in_place[] = {
	"lock",	       "users.lock", "state",	  "index.db*", "log/*-????????????????",
	"log/spare-*", "events/*",   "cursors/*",
};

/* Staged and set-aside files may be links to objects, which anybody may own. */
static const char *const not_entered[] = {"tmp", "snapshots"};

/* Each fault is told once, with its first file and a count. */
struct survey {
	struct doctor *doctor;
	char path[2 * NAME_MAX + BUCKET_NAME_MAX + 32]; /* the subject that is being looked at */
	size_t start;					/* of its part below .objctl */
	struct tally {
		uint64_t count;
		struct stat status;
		struct buffer subject;
	} tallies[FAULT_NONE];
};

static bool matches(const char *path, const char *const *patterns, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (fnmatch(patterns[i], path, FNM_PATHNAME) == 0)
			return true;
	return false;
}

/* Only the kernel knows of groups, ACLs and flags, and it answers only for this process. */
bool doctor_owner_may(const struct doctor *doctor, int dir, const char *path,
		      const struct stat *status, int access)
{
	const struct stat *store = &doctor->status;
	int shift = status->st_uid == store->st_uid ? 6 : status->st_gid == store->st_gid ? 3 : 0;

	if (store->st_uid == geteuid())
		return faccessat(dir, path, access, AT_EACCESS) == 0 ||
		       (errno != EACCES && errno != EPERM);
	return store->st_uid == 0 || ((int)(status->st_mode >> shift) & access) == access;
}

static enum fault fault_of(const struct doctor *doctor, int dir, const char *name,
			   const struct stat *status, bool is_written)
{
	bool is_directory = S_ISDIR(status->st_mode);
	int access = is_directory ? R_OK | W_OK | X_OK : R_OK | (is_written ? W_OK : 0);

	if (S_ISLNK(status->st_mode) || S_ISSOCK(status->st_mode))
		return FAULT_NONE;
	if (!doctor_owner_may(doctor, dir, name, status, access))
		return FAULT_UNUSABLE;
	if (status->st_mode & S_IWOTH)
		return is_directory && (status->st_mode & S_ISVTX) ? FAULT_STICKY
								   : FAULT_WORLD_WRITABLE;
	return status->st_uid == 0 && doctor->status.st_uid != 0 ? FAULT_ROOTS : FAULT_NONE;
}

/* Returns whether it is a directory that can be entered. */
static bool judge(struct survey *survey, int dir, const char *name, bool is_written)
{
	struct stat status;

	if (sys_stat(dir, name, &status) < 0) {
		if (!errno_is_absent())
			doctor_errno(survey->doctor, survey->path, "look at");
		return false;
	}
	enum fault fault = fault_of(survey->doctor, dir, name, &status, is_written);

	if (fault != FAULT_NONE && survey->tallies[fault].count++ == 0) {
		survey->tallies[fault].status = status;
		buffer_add_text(&survey->tallies[fault].subject, survey->path);
	}
	return S_ISDIR(status.st_mode) && fault != FAULT_UNUSABLE;
}

static void enter(struct survey *survey, int dir, const char *name, int depth)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	const char *inner = survey->path + survey->start;
	size_t end = strlen(survey->path);
	int more = directory_init(&entries, dir, name);

	while (more >= 0 && (more = directory_next(&entries)) > 0) {
		(void)snprintf(survey->path + end, sizeof(survey->path) - end, "/%s", entries.name);
		if (judge(survey, entries.fd, entries.name,
			  matches(inner, written_in_place, COUNT_OF(written_in_place))) &&
		    depth < DEPTH && !matches(inner, not_entered, COUNT_OF(not_entered)))
			enter(survey, entries.fd, entries.name, depth + 1);
	}
	survey->path[end] = '\0';
	if (more < 0 && !errno_is_absent())
		doctor_errno(survey->doctor, survey->path, "list");
}

static void judge_private_dir(struct survey *survey, const struct doctor_target *target)
{
	int length = snprintf(survey->path, sizeof(survey->path), "%s%s" PRIVATE_DIR,
			      target->bucket ? target->subject : "", target->bucket ? "/" : "");

	survey->start = (size_t)length + 1;
	if (judge(survey, target->dir, PRIVATE_DIR, false))
		enter(survey, target->dir, PRIVATE_DIR, 1);
}

static void judge_outside_index(struct survey *survey, const char *bucket)
{
	const char *index_dir = survey->doctor->settings.store.index_dir;
	char path[PATH_MAX];

	(void)snprintf(survey->path, sizeof(survey->path), INDEX_DIR_SETTING "/%s.db", bucket);
	if (index_dir && snprintf(path, sizeof(path), "%s/%s.db", index_dir, bucket) < PATH_MAX)
		judge(survey, AT_FDCWD, path, true);
}

static void tell(struct doctor *doctor, const struct verdict *verdict, const struct tally *tally)
{
	char others[48] = "";

	if (tally->count > 1)
		(void)snprintf(others, sizeof(others), "; likewise %" PRIu64 " more here",
			       tally->count - 1);
	doctor->out_of_memory |= tally->subject.failed;
	doctor_tell(doctor, verdict->level, buffer_text(&tally->subject), verdict->remedy,
		    "%s (user %u, mode %o)%s", verdict->message, tally->status.st_uid,
		    tally->status.st_mode & 07777, others);
}

void doctor_check_permissions(struct doctor *doctor, const struct doctor_target *target)
{
	struct survey survey = {.doctor = doctor};

	text_copy(survey.path, sizeof(survey.path), target->subject);
	judge(&survey, target->dir, ".", false);
	judge_private_dir(&survey, target);
	if (target->bucket)
		judge_outside_index(&survey, target->subject);
	for (size_t fault = 0; fault < FAULT_NONE; fault++) {
		if (survey.tallies[fault].count)
			tell(doctor, &verdicts[fault], &survey.tallies[fault]);
		buffer_release(&survey.tallies[fault].subject);
	}
}
