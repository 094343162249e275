/* Whether a filesystem will take more writes. */
#include "doctor/check.h"
#include "store/space.h"

#include <inttypes.h>
#include <sys/statvfs.h>

/* Little is under a tenth of the whole, and under these amounts too. */
#define LOW_FRACTION 10
#define LOW_BYTES (2 * GIB)
#define LOW_INODES 100000
/* A new bucket takes about ten. */
#define INODES_MIN 64

#define SPACE_REMEDY "delete objects and run `objctl gc`, remove other files, or enlarge the disk"
#define INODES_REMEDY                                                                    \
	"delete files, or pack small objects: `objctl bucket set NAME pack_below=64K`, " \
	"then `objctl gc --repack`"

static struct space space_of(const struct doctor_target *target, struct statvfs *disk)
{
	if (fstatvfs(target->dir, disk) < 0)
		*disk = (struct statvfs){0};
	return space_now(&(struct bucket){.dir = target->dir});
}

void doctor_check_writable(struct doctor *doctor, const struct doctor_target *target)
{
	struct statvfs disk;

	if (fstatvfs(target->dir, &disk) < 0)
		doctor_errno(doctor, target->subject, "look at the filesystem of");
	else if (disk.f_flag & ST_RDONLY)
		doctor_tell(doctor, DOCTOR_RISK, target->subject,
			    "unless this is a snapshot, look for disk errors in the kernel's log, "
			    "then mount it for writing",
			    "its filesystem is read-only, so every write fails");
}

void doctor_check_space(struct doctor *doctor, const struct doctor_target *target)
{
	struct statvfs disk;
	struct space space = space_of(target, &disk);
	uint64_t total = (uint64_t)disk.f_blocks * disk.f_frsize;
	char left[SIZE_TEXT_SIZE];
	char other[SIZE_TEXT_SIZE];

	size_format(left, space.bytes);
	if (space.bytes == UINT64_MAX)
		doctor_ok(doctor, target->subject, "its filesystem names no limit");
	else if (space.bytes < 2 * space.reserve)
		doctor_tell(doctor, DOCTOR_RISK, target->subject, SPACE_REMEDY,
			    "only %s is free, and writes are refused at the last %s", left,
			    size_format(other, space.reserve));
	else if (space.bytes < smaller(total / LOW_FRACTION, LOW_BYTES))
		doctor_tell(doctor, DOCTOR_NOTE, target->subject, SPACE_REMEDY,
			    "only %s of %s is free", left, size_format(other, total));
	else
		doctor_ok(doctor, target->subject, "%s of %s is free", left,
			  size_format(other, total));
}

void doctor_check_inodes(struct doctor *doctor, const struct doctor_target *target)
{
	struct statvfs disk;
	uint64_t left = space_of(target, &disk).files;
	uint64_t total = disk.f_files;

	if (left == UINT64_MAX)
		doctor_ok(doctor, target->subject, "its filesystem names no limit");
	else if (left < larger(INODES_MIN, smaller(total / LOW_FRACTION, LOW_INODES)))
		doctor_tell(doctor, left < INODES_MIN ? DOCTOR_RISK : DOCTOR_NOTE, target->subject,
			    INODES_REMEDY, "only %" PRIu64 " of %" PRIu64 " inodes are free", left,
			    total);
	else
		doctor_ok(doctor, target->subject, "%" PRIu64 " of %" PRIu64 " inodes are free",
			  left, total);
}
