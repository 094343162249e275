/* Long runs of transactions, which commit beside the caller. */
#include "support/fixture.h"

#include "store/handle.h"

#include <objctl/committer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct txn *one_put(const char *key, const char *body, const char *if_none_match)
{
	struct memory_reader reader;
	struct put_request request = {.key = key,
				      .body = memory_reader_init(&reader, body, strlen(body)),
				      .only_if.if_none_match = if_none_match};
	struct txn *txn = NULL;

	CHECK_OK(txn_new(&txn, box, ERR));
	CHECK_OK(txn_put(txn, &request, NULL, ERR));
	return txn;
}

static struct committer *open_committer(void)
{
	struct committer *committer = NULL;

	fixture_in_memory();
	fixture_open();
	CHECK_OK(committer_new(&committer, box, ERR));
	return committer;
}

TEST(transactions_commit_in_the_order_of_their_start)
{
	struct committer *committer = open_committer();

	CHECK_OK(committer_wait(committer, ERR));
	CHECK_OK(committer_start(committer, one_put("k", "first", "*"), ERR));
	for (unsigned seed = 0; seed <= 50; seed++)
		CHECK_OK(committer_start(committer, one_put("k", pattern(seed, 100), NULL), ERR));
	CHECK_OK(committer_wait(committer, ERR));
	CHECK_TEXT(get("k"), pattern(50, 100));
	CHECK_OK(committer_start(committer, one_put("last", "1", NULL), ERR));
	committer_free(committer);
	CHECK_TEXT(get("last"), "1");
	check_tidy();
}

TEST(nothing_commits_after_a_failure_and_every_call_reports_it)
{
	struct committer *committer = open_committer();

	CHECK_OK(committer_start(committer, one_put("a", "1", NULL), ERR));
	CHECK_OK(committer_start(committer, one_put("a", "2", "*"), ERR));
	CHECK_FAILS(committer_start(committer, one_put("b", "3", NULL), ERR), ERR_OBJECT_EXISTS);
	CHECK_FAILS(committer_wait(committer, ERR), ERR_OBJECT_EXISTS);
	CHECK_FAILS(committer_start(committer, one_put("c", "4", NULL), ERR), ERR_OBJECT_EXISTS);
	CHECK_CONTAINS(ERR->message, "box/a");
	committer_free(committer);
	CHECK_TEXT(keys(&(struct list_query){0}), "a ");
	CHECK_TEXT(get("a"), "1");
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/tmp/*", NULL), 0);
}

TEST(a_long_run_is_checkpointed_on_the_way)
{
	struct committer *committer = open_committer();
	struct state state;
	char key[16];
	unsigned count = 0;

	for (int group = 0; group < 5; group++) {
		struct txn *txn = NULL;

		CHECK_OK(txn_new(&txn, box, ERR));
		while (!txn_is_large(txn)) {
			(void)snprintf(key, sizeof(key), "%u", count);
			CHECK_OK(add_put(txn, key, pattern(count++, 60000), ERR));
		}
		CHECK(txn_count(txn) > 50 && txn_count(txn) < 70);
		CHECK_OK(committer_start(committer, txn, ERR));
	}
	/* A commit starts no checkpoint while the thread of the last is still about. */
	do {
		CHECK_OK(committer_start(committer, one_put("more", "1", NULL), ERR));
		CHECK_OK(state_peek(box, &state, ERR));
		usleep(2000);
	} while (state.checkpointed == 0 && state.end.sequence < 10000);
	committer_free(committer);
	CHECK(state.checkpointed >= 16 * MIB);
	CHECK_TEXT(get(key), pattern(count - 1, 60000));
}

TEST(a_long_transaction_notices_safe_mode_before_its_commit)
{
	OWNED(txn) txn = NULL;

	fixture_in_memory();
	fixture_open();
	CHECK_OK(txn_new(&txn, box, ERR));
	for (int i = 0; i < 100; i++)
		CHECK_OK(add_put(txn, "k", "1", ERR));
	CHECK_OK(store_set_safe_mode(store, true, ERR));
	usleep(2000);
	CHECK_FAILS(add_put(txn, "k", "2", ERR), ERR_SAFE_MODE);
	CHECK_FAILS(add_put(txn, "k", "3", ERR), ERR_SAFE_MODE);
	CHECK_FAILS(txn_commit(txn, ERR), ERR_SAFE_MODE);
}

TEST(files_left_to_the_commit_come_out_as_any_other)
{
	struct committer *committer = open_committer();
	struct txn *txn = one_put("early", "1", NULL);

	committer_assist(committer, txn);
	CHECK_OK(add_put(txn, "small", "2", ERR));
	CHECK_OK(add_put(txn, "empty", "", ERR));
	CHECK_OK(add_put(txn, "x//hashed", "3", ERR));
	CHECK_OK(add_put(txn, "large", pattern(1, LARGE), ERR));
	CHECK_OK(add_put(txn, "gone", "4", ERR));
	CHECK_OK(txn_delete(txn, &(struct delete_request){.key = "gone"}, ERR));
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/tmp/*", NULL), 2);
	CHECK_OK(committer_start(committer, txn, ERR));
	CHECK_OK(committer_wait(committer, ERR));
	committer_free(committer);
	CHECK_TEXT(keys(&(struct list_query){0}), "early empty large small x//hashed ");
	CHECK_TEXT(get("small"), "2");
	CHECK_TEXT(get("x//hashed"), "3");
	CHECK_TEXT(get("large"), pattern(1, LARGE));
	check_tidy();
}

TEST(a_file_that_the_commit_cannot_make_fails_it_and_leaves_nothing)
{
	struct committer *committer = open_committer();
	struct txn *txn = one_put("early", "1", NULL);

	committer_assist(committer, txn);
	CHECK_OK(add_put(txn, "a", "2", ERR));
	CHECK_OK(add_put(txn, "b", "3", ERR));
	setenv("FAULT", "EIO", 1);
	setenv("FAULT_CALL", "sys_set_mtime", 1);
	setenv("FAULT_AT", "2", 1);
	CHECK_OK(committer_start(committer, txn, ERR));
	CHECK_FAILS(committer_wait(committer, ERR), ERR_IO);
	CHECK_CONTAINS(ERR->message, "box/b");
	committer_free(committer);
	CHECK_TEXT(keys(&(struct list_query){0}), "");
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/tmp/*", NULL), 0);
}
