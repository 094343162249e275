/* Which checks there are, and what each is run on. */
#include "doctor/check.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

struct check {
	const char *name; /* NULL ends a table */
	doctor_check *run;
	const char *if_silent; /* the message for a check that reported nothing, or NULL */
};

/* clang-format off */

/* Once. The target's directory may be -1. */
static const struct check setup_checks[] = {
	{"settings", doctor_check_settings, "its settings are valid"},
	{"data-dir", doctor_check_data_dir, NULL},
	{"format", doctor_check_format, NULL},
	{"index-dir", doctor_check_index_dir, NULL},
	{"address", doctor_check_address, NULL},
	{"tls", doctor_check_tls, NULL},
	{0},
};

/* Once, if there is a data directory that this release understands. */
static const struct check store_checks[] = {
	{"permissions", doctor_check_permissions, "the owner can use its files, and others cannot write them"},
	{"secrets", doctor_check_secrets, "no other user can read a secret"},
	{"root-token", doctor_check_root_token, NULL},
	{"shadows", doctor_check_shadows, "no bucket has gone missing"},
	{"safe-mode", doctor_check_safe_mode, "safe mode is off"},
	{"clock", doctor_check_clock, "the clock is not behind its files"},
	{0},
};

/* Once for each distinct filesystem: of the data directory, the indexes or a bucket. */
static const struct check filesystem_checks[] = {
	{"filesystem", doctor_check_filesystem, NULL},
	{"writable", doctor_check_writable, "its filesystem is mounted for writing"},
	{"space", doctor_check_space, NULL},
	{"inodes", doctor_check_inodes, NULL},
	{0},
};

/* Once for each bucket. */
static const struct check bucket_checks[] = {
	{"permissions", doctor_check_permissions, "the owner can use its files, and others cannot write them"},
	{"settings", doctor_check_bucket_settings, "its settings are valid"},
	{"history", doctor_check_history, "its state, log and tablets agree, and nothing is in doubt"},
	{"clock", doctor_check_clock, "the clock is not behind its files"},
	{0},
};

/* clang-format on */

static void run_checks(struct doctor *doctor, const struct check *checks,
		       const struct doctor_target *target)
{
	const char *outer = doctor->check;

	for (const struct check *check = checks; check->name; check++) {
		uint64_t before = doctor->findings;

		doctor->check = check->name;
		check->run(doctor, target);
		if (check->if_silent && doctor->findings == before)
			doctor_ok(doctor, target->subject, "%s", check->if_silent);
	}
	doctor->check = outer;
}

void doctor_visit_filesystem(struct doctor *doctor, const struct doctor_target *target)
{
	struct buffer *devices = &doctor->devices;
	struct stat status;

	if (sys_stat(target->dir, "", &status) < 0) {
		doctor_errno(doctor, target->subject, "look at");
		return;
	}
	for (size_t at = 0; at < devices->length; at += sizeof(dev_t))
		if (memcmp(devices->data + at, &status.st_dev, sizeof(dev_t)) == 0)
			return;
	buffer_add(devices, &status.st_dev, sizeof(dev_t));
	run_checks(doctor, filesystem_checks, target);
}

static void visit_bucket(struct doctor *doctor, const char *name)
{
	SCOPED_FD dir = fs_open_directory(doctor->dir, name);
	SCOPED_FD private_dir = dir < 0 ? -1 : fs_open_directory(dir, PRIVATE_DIR);
	struct bucket bucket = {.store = doctor->store, .mutex = PTHREAD_MUTEX_INITIALIZER};
	struct doctor_target target = {name, dir, &bucket};

	if (private_dir < 0 && errno != ENOENT)
		doctor_errno(doctor, name, dir < 0 ? "open" : "open the " PRIVATE_DIR " in");
	if (dir < 0)
		return;
	text_copy(bucket.name, sizeof(bucket.name), name);
	bucket.dir = dir;
	bucket.private_dir = private_dir;
	bucket.lock_file = bucket.state_file = bucket.log_dir = bucket.tmp_dir = -1;
	bucket.log_file = bucket.index_lock_file = bucket.shadow_file = bucket.heads_file = -1;
	doctor_visit_filesystem(doctor, &(struct doctor_target){name, dir, NULL});
	doctor->hides_ok = !doctor->options->bucket;
	run_checks(doctor, bucket_checks, &target);
	doctor->hides_ok = false;
}

struct round {
	struct doctor *doctor;
	uint64_t buckets;
	uint64_t sound;
};

static int visit_listed(void *context, const char *name, int64_t created, struct error *err)
{
	struct round *round = context;
	const struct doctor_options *options = round->doctor->options;
	uint64_t before = round->doctor->troubles;

	(void)created;
	if (options->progress && !options->progress(options->context, round->buckets))
		return error_set(err, ERR_BUSY, "the checks were stopped");
	visit_bucket(round->doctor, name);
	round->buckets++;
	round->sound += round->doctor->troubles == before;
	return 0;
}

/* A store that would not open still has buckets to list. */
static int visit_buckets(struct doctor *doctor, struct error *err)
{
	struct store bare = {.options.data_dir = doctor->data_dir, .dir = doctor->dir};
	struct round round = {.doctor = doctor};

	if (bucket_list(&bare, visit_listed, &round, err) == 0)
		doctor_ok(doctor, DATA_DIR_SETTING,
			  "%" PRIu64 " of %" PRIu64 " buckets passed every check", round.sound,
			  round.buckets);
	else if (err->code == ERR_BUSY || err->code == ERR_NO_MEMORY)
		return -1;
	else
		doctor_failure(doctor, DATA_DIR_SETTING, err);
	return 0;
}

static void doctor_init(struct doctor *doctor, const struct doctor_options *options)
{
	doctor->options = options;
	doctor->has_settings = settings_load(&doctor->settings, options->flags,
					     options->environment, &doctor->settings_failure) == 0;
	doctor->data_dir = pairs_get(&doctor->settings.values, DATA_DIR_SETTING);
	if (doctor->data_dir)
		doctor->dir = sys_open(AT_FDCWD, doctor->data_dir, O_RDONLY | O_DIRECTORY, 0);
	if (doctor->dir >= 0 && sys_stat(doctor->dir, "", &doctor->status) < 0)
		fd_close(&doctor->dir);
	doctor->dir_errno = errno;
}

static void doctor_release(struct doctor *doctor)
{
	store_free(doctor->store);
	fd_close(&doctor->dir);
	settings_release(&doctor->settings);
	buffer_release(&doctor->devices);
}

/* Where there is no store, that is the finding, and not that it lacks the bucket. */
static int require_bucket(const struct doctor *doctor, const char *name, struct error *err)
{
	struct stat status;

	if (bucket_name_check(name, err) < 0)
		return -1;
	if (strcmp(name, BUCKET_DEFAULT) == 0 || sys_stat(doctor->dir, PRIVATE_DIR, &status) < 0 ||
	    (sys_stat(doctor->dir, name, &status) == 0 ? S_ISDIR(status.st_mode) : errno != ENOENT))
		return 0;
	return error_set(err, ERR_NO_BUCKET, "the bucket %s does not exist", name);
}

static int visit_store(struct doctor *doctor, const struct doctor_target *store, struct error *err)
{
	run_checks(doctor, store_checks, store);
	doctor->check = "buckets";
	if (!doctor->options->bucket)
		return visit_buckets(doctor, err);
	visit_bucket(doctor, doctor->options->bucket);
	return 0;
}

int objctl_doctor(const struct doctor_options *options, struct error *err)
{
	SCOPED(doctor) doctor = {.dir = -1};

	doctor_init(&doctor, options);
	struct doctor_target store = {DATA_DIR_SETTING, doctor.dir, NULL};

	if (options->bucket && require_bucket(&doctor, options->bucket, err) < 0)
		return -1;
	run_checks(&doctor, setup_checks, &store);
	if (doctor.dir >= 0 && !doctor.is_newer && visit_store(&doctor, &store, err) < 0)
		return -1;
	return doctor.out_of_memory ? error_no_memory(err) : 0;
}
