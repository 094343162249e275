/* Fault sweeps of the changes to a bucket that keeps versions. */
#include "support/sweep/sweep.h"

#include <objctl/history.h>

static char newest[VERSION_ID_SIZE];

static void enable_versions(void)
{
	SCOPED(object_info) info = {0};

	fixture_set("versioning", "enabled");
	put("dir/small", "second");
	CHECK_OK(object_stat(box, "dir/small", &info, ERR));
	version_id_format(newest, &info.version);
}

static void suspend_versions(void)
{
	enable_versions();
	fixture_set("versioning", "suspended");
}

SWEEP(put_over_a_large_version, .prepare = enable_versions)
{
	return try_put("dir/large", "small now", err);
}

SWEEP(put_over_the_null_version, .prepare = suspend_versions)
{
	return try_put("dir/small", "third", err);
}

SWEEP(put_a_named_version)
{
	struct memory_reader memory;
	struct put_request request = {.key = "small",
				      .body = memory_reader_init(&memory, "draft", 5),
				      .version_name = "draft"};

	return object_put(box, &request, NULL, err);
}

SWEEP(add_a_delete_marker, .prepare = enable_versions)
{
	return try_delete("dir/small", err);
}

SWEEP(move_over_a_version, .prepare = enable_versions)
{
	return try_move("dir/large", "dir/small", err);
}

SWEEP(append_to_a_version, .prepare = enable_versions)
{
	return try_append("dir/small", " and more", false, err);
}

SWEEP(delete_the_newest_version, .prepare = enable_versions)
{
	return object_delete(
		box, &(struct delete_request){.key = "dir/small", .version.id = newest}, err);
}

SWEEP(tag_an_old_version, .prepare = enable_versions)
{
	SCOPED(pairs) tags = {0};
	struct update_request update = {.key = "dir/small", .version.id = "null"};

	if (pairs_set(&tags, "keep", "yes", err) < 0)
		return -1;
	return object_change_tags(box, &update, &(struct tag_change){.set = &tags}, NULL, err);
}
