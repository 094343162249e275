/* What the kernel and SQLite do not promise about a sync, and the store must see to. */
#include "store/catalog.h"
#include "store/handle.h"
#include "store/staged.h"
#include "support/fixture.h"

#include <stdlib.h>
#include <unistd.h>

#define INDEX_LOG FIXTURE_PRIVATE "/index.db-wal"
/* More than are synced one by one. */
#define MANY 100

static void fail_first(const char *call)
{
	setenv("FAULT", "EIO", 1);
	setenv("FAULT_CALL", call, 1);
	setenv("FAULT_AT", "1", 1);
}

static void stage_many(struct staging *staging)
{
	char name[STAGED_NAME_SIZE];

	staging_init(staging, box);
	for (int i = 0; i < MANY; i++) {
		CHECK(close(staging_create(staging, name)) == 0);
		staging_needs_sync(staging, name);
	}
}

static off_t size_of(const char *path)
{
	struct stat status;

	CHECK(stat(path, &status) == 0);
	return status.st_size;
}

TEST(a_write_error_that_one_syncfs_reports_fails_all_who_were_staging)
{
	struct staging first;
	struct staging meanwhile;
	struct staging later;

	fixture_in_memory();
	fixture_open();
	stage_many(&first);
	stage_many(&meanwhile);
	fail_first("sys_syncfs");
	CHECK_FAILS(staging_sync(&first, ERR), ERR_IO);
	stage_many(&later);
	CHECK_FAILS(staging_sync(&meanwhile, ERR), ERR_IO);
	CHECK_OK(staging_sync(&later, ERR));
	staging_release(&first);
	staging_release(&meanwhile);
	staging_release(&later);
	fixture_close();
}

/* SQLite syncs its log only for a commit that adds to it. */
TEST(a_durable_commit_of_the_index_writes_though_a_listing_left_it_nothing_to_do)
{
	fixture_open();
	put("k", "body");
	CHECK_TEXT(keys(&(struct list_query){0}), "k ");
	off_t before = size_of(INDEX_LOG);

	CHECK_OK(catalog_write(box, NULL, NULL, ERR));
	CHECK(size_of(INDEX_LOG) > before);
	fixture_close();
}

TEST(the_index_is_flushed_only_under_its_lock)
{
	fixture_open();
	CHECK_OK(catalog_start(box, ERR));
	fail_first("sys_lock");
	CHECK_FAILS(catalog_flush(box, ERR), ERR_IO);
	CHECK(size_of(INDEX_LOG) > 0);
	CHECK_OK(catalog_flush(box, ERR));
	CHECK(size_of(INDEX_LOG) == 0);
	fixture_close();
}
