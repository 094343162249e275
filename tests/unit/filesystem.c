/* What is known of a filesystem, and how that is reported. */
#include "filesystem/kind.h"
#include "filesystem/report.h"
#include "store/sharing.h"
#include "support/fixture.h"

#include <linux/magic.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

/* "VALUE by EVIDENCE", with a "!" for a risk, for each fact of that property. */
static const char *facts_of(const struct filesystem_report *report, const char *property)
{
	static char text[256];
	size_t length = 0;

	text[0] = '\0';
	for (const struct filesystem_fact *it = report->facts; it < report->facts + report->count;
	     it++) {
		CHECK(it->remedy || !it->is_risk);
		if (strcmp(it->property, property) == 0)
			length += (size_t)snprintf(
				text + length, sizeof(text) - length, "%s by %s%s;", it->value,
				evidence_name(it->evidence), it->is_risk ? "!" : "");
	}
	return text;
}

static void describe(struct filesystem_report *report, const char *path)
{
	SCOPED_FD dir = fs_open_directory(AT_FDCWD, path);
	struct filesystem_site site = sharing_site(&(struct store_options){0}, dir, false);

	CHECK(dir >= 0);
	filesystem_describe(report, &site, true);
}

/* In a namespace that ends with the test. */
static void mount_privately(const char *type, const char *point, const char *options)
{
	CHECK(mkdir(point, 0777) == 0);
	if (unshare(CLONE_NEWNS) < 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0 ||
	    mount(type, point, type, 0, options) < 0) {
		(void)fprintf(stderr, "# skipped: cannot mount %s here\n", type);
		_exit(0);
	}
}

TEST(the_mount_table_outweighs_the_magic_number)
{
	CHECK(kind_find(EXT4_SUPER_MAGIC, "9p")->traits & NETWORK);
	CHECK(kind_find(FUSE_SUPER_MAGIC, "virtiofs")->traits & NETWORK);
	CHECK(kind_find(FUSE_SUPER_MAGIC, "fuse.sshfs")->traits & NETWORK);
	CHECK_TEXT(kind_find(NFS_SUPER_MAGIC, "nfs4")->name, "nfs");
	CHECK_TEXT(kind_find(EXT4_SUPER_MAGIC, "")->name, "ext4");
}

TEST(a_type_that_is_not_known_promises_nothing)
{
	const unsigned promises = SYNCS_WHOLE | KEEPS_INODES | DATES_ATTRIBUTES | HAS_LOCKS;
	const struct kind *fuse = kind_find(FUSE_SUPER_MAGIC, "fuse.ext4");

	CHECK_NUMBER(fuse->traits & (promises | DROPS_SYNCS), DROPS_SYNCS);
	CHECK_NUMBER(fuse->probe, PROBE_SPELLINGS);
	CHECK_NUMBER(kind_find(0x12345678, "newfs")->traits & promises, 0);
}

TEST(a_report_gives_each_property_and_writes_nothing)
{
	struct filesystem_report report;

	mount_privately("tmpfs", "in memory", "size=1m");
	describe(&report, "in memory");
	CHECK_TEXT(report.type, "tmpfs");
	CHECK(text_ends_with(report.mount_point, "/in memory"));
	CHECK_CONTAINS(report.options, ",size=1024k");
	CHECK_TEXT(facts_of(&report, "storage"), "memory by type!;");
	CHECK_TEXT(facts_of(&report, "sync"), "whole by type;");
	CHECK_TEXT(facts_of(&report, "names"), "unknown by unknown;");
	CHECK_TEXT(facts_of(&report, "option"), "");
	CHECK_NUMBER(count_paths("in memory/.o*", NULL), 0);
}

TEST(a_new_store_is_probed_by_the_time_that_a_bucket_opens)
{
	struct filesystem_report report;

	mount_privately("tmpfs", FIXTURE_DATA, NULL);
	fixture_open();
	CHECK_NUMBER(box->filesystem.names, NAMES_EXACT);
	describe(&report, FIXTURE_DATA);
	CHECK_TEXT(facts_of(&report, "names"), "distinct by probe;");
	CHECK_TEXT(facts_of(&report, "mapping"), "yes by probe;");
	fixture_close();
}

TEST(a_report_names_an_option_that_drops_syncs)
{
	struct filesystem_report report;

	mount_privately("tmpfs", "disk", NULL);
	CHECK(mkdir("disk/lower", 0777) == 0 && mkdir("disk/upper", 0777) == 0 &&
	      mkdir("disk/work", 0777) == 0);
	mount_privately("overlay", "both",
			"lowerdir=disk/lower,upperdir=disk/upper,workdir=disk/work,volatile");
	describe(&report, "both");
	CHECK_CONTAINS(facts_of(&report, "option"), "volatile by option!;");
	CHECK_TEXT(facts_of(&report, "sync"), "each file by probe;");
}
