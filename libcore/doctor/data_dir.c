/* Whether there is a store that this release can open, and a place for its indexes. */
#include "doctor/check.h"
#include "store/index_dir.h"
#include "store/sharing.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define NO_STORE_REMEDY                                                                \
	"mount its disk, or correct " DATA_DIR_SETTING "; a new store is made by the " \
	"first write, or by `objctl serve`"

/* Returns 1 or 0, or -1 and errno. */
static int has_bucket(int dir)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	struct error ignored;
	int more = directory_init(&entries, dir, ".");

	while (more >= 0 && (more = directory_next(&entries)) > 0)
		if (entries.type == DT_DIR && bucket_name_check(entries.name, &ignored) == 0)
			return 1;
	return more;
}

static void tell_of_contents(struct doctor *doctor, const struct doctor_target *target)
{
	struct stat status;
	bool is_store = sys_stat(target->dir, PRIVATE_DIR, &status) == 0;
	int buckets = is_store ? 1 : errno == ENOENT ? has_bucket(target->dir) : -1;

	if (is_store)
		doctor_ok(doctor, target->subject, "it holds a store");
	else if (buckets < 0)
		doctor_errno(doctor, target->subject, "list");
	else if (buckets == 0)
		doctor_tell(doctor, DOCTOR_RISK, target->subject, NO_STORE_REMEDY,
			    "it holds no store, as when its disk is not mounted");
	else
		doctor_tell(doctor, DOCTOR_NOTE, target->subject,
			    "if it was a store before, restore " PRIVATE_DIR " from a backup; "
			    "otherwise `objctl serve` makes it one",
			    "it has buckets but no " PRIVATE_DIR
			    ", so no root token, users or settings");
}

void doctor_check_data_dir(struct doctor *doctor, const struct doctor_target *target)
{
	if (target->dir >= 0) {
		tell_of_contents(doctor, target);
		doctor_visit_filesystem(doctor, target);
	} else if (doctor->data_dir && doctor->dir_errno == ENOENT) {
		doctor_tell(doctor, DOCTOR_RISK, target->subject, NO_STORE_REMEDY,
			    "it does not exist");
	} else if (doctor->data_dir) {
		errno = doctor->dir_errno;
		doctor_errno(doctor, target->subject, "open");
	}
}

static int admit_index_dir(const struct store_options *options, struct error *err)
{
	return index_dir_check(options, err) < 0 ? -1 : sharing_check_index_dir(options, err);
}

/* Settings that another check refuses are left out, and so is whatever they might have allowed. */
void doctor_check_format(struct doctor *doctor, const struct doctor_target *target)
{
	struct store_options bare = {.data_dir = doctor->data_dir};
	struct error err;

	if (target->dir < 0)
		return;
	bool is_whole = doctor->has_settings && admit_index_dir(&doctor->settings.store, &err) == 0;

	if (store_new(&doctor->store, is_whole ? &doctor->settings.store : &bare, &err) == 0) {
		doctor_ok(doctor, target->subject, "this release can open it");
		return;
	}
	if (err.code == ERR_FORMAT) {
		doctor->is_newer = true;
		error_hint(&err, "upgrade objctl if a later release wrote the store; "
				 "otherwise restore this file from a backup");
	}
	if (is_whole || err.code != ERR_USAGE)
		doctor_failure(doctor, doctor->is_newer ? PRIVATE_DIR "/format" : target->subject,
			       &err);
}

/* The directory, or else the nearest one above it, in which it would be made. */
static int open_nearest(const char *path, bool *exists)
{
	char above[PATH_MAX];
	int dir = sys_open(AT_FDCWD, path, O_PATH | O_DIRECTORY, 0);

	*exists = dir >= 0;
	text_copy(above, sizeof(above), path);
	for (char *slash; dir < 0 && errno == ENOENT && (slash = strrchr(above, '/'));) {
		*slash = '\0';
		dir = sys_open(AT_FDCWD, *above ? above : "/", O_PATH | O_DIRECTORY, 0);
	}
	return dir;
}

static void inspect_index_dir(struct doctor *doctor, const char *path)
{
	bool exists = false;
	SCOPED_FD dir = open_nearest(path, &exists);
	struct stat status;

	if (dir < 0 || sys_stat(dir, "", &status) < 0) {
		doctor_errno(doctor, INDEX_DIR_SETTING, "open");
		return;
	}
	if (doctor->dir >= 0 && !doctor_owner_may(doctor, dir, ".", &status, W_OK | X_OK))
		doctor_tell(doctor, DOCTOR_RISK, INDEX_DIR_SETTING,
			    "make the directory if need be, and give it to the store's owner",
			    "the store's owner cannot %s it", exists ? "write in" : "make");
	else if (exists && (status.st_mode & S_IWOTH))
		doctor_tell(doctor, DOCTOR_RISK, INDEX_DIR_SETTING,
			    "give the indexes a directory of their own, and chmod o-w it",
			    "every user can write in it, and so forge a listing");
	else
		doctor_ok(doctor, INDEX_DIR_SETTING, "it is in no bucket, and can be %s",
			  exists ? "written" : "made");
	doctor_visit_filesystem(doctor, &(struct doctor_target){INDEX_DIR_SETTING, dir, NULL});
}

void doctor_check_index_dir(struct doctor *doctor, const struct doctor_target *target)
{
	const struct store_options *options = &doctor->settings.store;
	struct error err;

	(void)target;
	if (!doctor->has_settings)
		return;
	if (admit_index_dir(options, &err) < 0)
		doctor_failure(doctor, INDEX_DIR_SETTING, &err);
	else if (options->index_dir)
		inspect_index_dir(doctor, options->index_dir);
	else
		doctor_ok(doctor, INDEX_DIR_SETTING, "each bucket keeps its own index");
}
