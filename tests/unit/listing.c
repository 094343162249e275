/* Listings of many folders, whose connections to the index may cache more. */
#include "support/fixture.h"

#include "store/checkpoint.h"
#include "store/handle.h"

#include <stdio.h>

#define FOLDERS 300

static void fill(void)
{
	OWNED(txn) txn = NULL;
	char key[32];

	fixture_in_memory();
	fixture_open();
	fixture_set("pack_below", "1K");
	CHECK_OK(txn_new(&txn, box, ERR));
	for (int i = 0; i < 2 * FOLDERS; i++) {
		(void)snprintf(key, sizeof(key), "%03d/%d", i / 2, i);
		CHECK_OK(add_put(txn, key, "", ERR));
	}
	CHECK_OK(txn_commit(txn, ERR));
}

struct nesting {
	int left; /* listings to start inside this one */
	int seen;
};

static void list_nested(int left);

static int check_folder(void *context, const struct list_entry *entry, struct error *err)
{
	struct nesting *nesting = context;
	char expected[16];

	(void)err;
	(void)snprintf(expected, sizeof(expected), "%03d/", nesting->seen++);
	CHECK_TEXT(entry->key, expected);
	if (nesting->seen == FOLDERS && nesting->left > 0)
		list_nested(nesting->left - 1);
	return 0;
}

static void list_nested(int left)
{
	struct nesting nesting = {.left = left};

	CHECK_OK(object_list(box, &(struct list_query){.delimiter = "/"}, check_folder, &nesting,
			     NULL, ERR));
	CHECK_NUMBER(nesting.seen, FOLDERS);
}

TEST(only_two_connections_of_a_store_cache_more_and_closing_makes_room)
{
	fill();
	CHECK_TEXT(keys(&(struct list_query){.delimiter = "/", .limit = 2}), "000/ 001/ ");
	CHECK_NUMBER(store->enlarged_indexes, 0);
	list_nested(0);
	list_nested(0);
	CHECK_NUMBER(store->enlarged_indexes, 1);
	list_nested(3);
	CHECK_NUMBER(store->enlarged_indexes, 2);
	CHECK_OK(checkpoint(box, CHECKPOINT_TRIM, ERR));
	CHECK_NUMBER(store->enlarged_indexes, 0);
}
