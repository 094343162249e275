/* Versions, locks and snapshots. Each test runs on a plain bucket and on a packed one. */
#include "support/fixture.h"

#include <objctl/clock.h>
#include <objctl/snapshot.h>
#include <objctl/stats.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BOTH(name)                                                     \
	static void name(void);                                        \
	TEST(name)                                                     \
	{                                                              \
		fixture_in_memory();                                   \
		for (int packed = 0; packed <= 1; packed++) {          \
			fixture_open();                                \
			fixture_set("pack_below", packed ? "1K" : ""); \
			name();                                        \
			check_tidy();                                  \
			fixture_wipe();                                \
		}                                                      \
	}                                                              \
	static void name(void)

struct page {
	struct buffer text;
	char key[KEY_MAX + 1];
	char id[VERSION_ID_SIZE];
};

static void add_body(struct buffer *out, struct object *object)
{
	buffer_add_text(out, object_info(object)->version.is_marker ? "-" : "");
	CHECK_OK(reader_collect(object_read(object, 0, object_info(object)->content.size), out, MIB,
				ERR));
}

static int add_version(void *context, const struct version_entry *it, struct error *err)
{
	OWNED(object) object = NULL;
	struct page *page = context;
	struct version_ref version = {it->name ? NULL : page->id, it->name};

	text_copy(page->key, sizeof(page->key), it->entry.key);
	version_id_format(page->id, &it->entry.version);
	buffer_printf(&page->text, "%s%s%s%s", it->entry.key, it->name ? "@" : "",
		      it->name ? it->name : "", it->is_latest ? "*" : "");
	if (!it->entry.is_prefix) {
		if (object_open_version(&object, box, it->entry.key, &version, err) < 0)
			return -1;
		buffer_add_char(&page->text, it->entry.version.has_id ? '=' : ':');
		add_body(&page->text, object);
	}
	buffer_add_char(&page->text, ' ');
	return 0;
}

/* "KEY=BODY " for each version: ":" if it has no id, "*" on the latest, "-" for a marker. */
static const char *listed(struct version_query query)
{
	static struct page page;
	struct page last;
	bool more = true;

	buffer_resize(&page.text, 0);
	while (more) {
		CHECK_OK(object_list_versions(box, &query, add_version, &page, &more, ERR));
		last = page;
		query.keys.after = last.key;
		query.after_id = last.id;
	}
	return buffer_text(&page.text);
}

/* However it is paged, and after a rebuild too. */
static void check_history(const char *expected)
{
	CHECK_TEXT(listed((struct version_query){.keys.limit = 1}), expected);
	fixture_drop_index();
	CHECK_TEXT(listed((struct version_query){0}), expected);
}

static const char *current_id(const char *key)
{
	static char ids[4][VERSION_ID_SIZE];
	static unsigned next;
	SCOPED(object_info) info = {0};

	CHECK_OK(object_stat(box, key, &info, ERR));
	return version_id_format(ids[next++ % 4], &info.version);
}

static int delete_version(const char *key, const char *id, bool bypass)
{
	return object_delete(
		box,
		&(struct delete_request){.key = key, .version.id = id, .bypass_governance = bypass},
		ERR);
}

BOTH(versions_stack_up_and_come_back)
{
	struct version marker;
	char id[VERSION_ID_SIZE];

	put("k", "0");
	fixture_set("versioning", "enabled");
	put("k", "1");
	put("k", "2");
	const char *second = current_id("k");

	CHECK_OK(try_delete("k", ERR));
	check_history("k*=- k=2 k=1 k:0 ");
	CHECK_TEXT(keys(NULL), "");
	CHECK_NUMBER(object_latest_marker(box, "k", &marker, ERR), 1);
	CHECK_OK(delete_version("k", version_id_format(id, &marker), false));
	CHECK_TEXT(current_id("k"), second);
	CHECK_OK(delete_version("k", second, false));
	check_history("k*=1 k:0 ");
	CHECK_OK(delete_version("k", current_id("k"), false));
	CHECK_TEXT(get("k"), "0");
	CHECK_OK(delete_version("k", "null", false));
	check_history("");
	CHECK_FAILS(delete_version("k", "../state", false), ERR_INVALID);
}

BOTH(a_key_has_one_null_version)
{
	put("k", "0");
	fixture_set("versioning", "enabled");
	put("k", "1");
	fixture_set("versioning", "");
	put("k", "2");
	put("k", "3");
	check_history("k*:3 k=1 ");
	fixture_set("versioning", "enabled");
	put("k", "4");
	check_history("k*=4 k:3 k=1 ");
	fixture_set("versioning", "suspended");
	CHECK_OK(try_delete("k", ERR));
	check_history("k*:- k=4 k=1 ");
}

BOTH(versions_list_in_the_order_of_their_keys)
{
	static const char *const names[] = {"a", "a\x01", "a\x01\x01", "a\x02", "a/b", "b"};
	struct memory_reader memory;
	struct put_request named = {
		.key = "c/d", .body = memory_reader_init(&memory, "n", 1), .version_name = "v1"};

	fixture_set("versioning", "enabled");
	for (size_t i = 0; i < 2 * COUNT_OF(names); i++)
		put(names[i / 2], i % 2 ? "2" : "1");
	CHECK_OK(try_delete("a/b", ERR));
	CHECK_OK(object_put(box, &named, NULL, ERR));
	check_history(
		"a*=2 a=1 a\x01*=2 a\x01=1 a\x01\x01*=2 a\x01\x01=1 a\x02*=2 a\x02=1 a/b*=- a/b=2 a/b=1 b*=2 b=1 ");
	CHECK_TEXT(listed((struct version_query){
			   .keys = {.delimiter = "/", .after = "a\x02", .limit = 1}}),
		   "a/ b*=2 b=1 ");
	CHECK_TEXT(listed((struct version_query){.keys.prefix = "c", .named = true}), "c/d@v1:n ");
	CHECK_TEXT(keys(&(struct list_query){.after = "a/"}), "b ");
}

BOTH(a_move_leaves_its_source_s_history_whole)
{
	uint64_t moved = 0;

	fixture_set("versioning", "enabled");
	put("a/k", "1");
	CHECK_OK(try_move("a/k", "b/k", ERR));
	CHECK_OK(try_append("b/k", "+", false, ERR));
	CHECK_OK(object_move_prefix(box, "b/", "a/", &moved, ERR));
	check_history("a/k*=1+ a/k=- a/k=1 b/k*=- b/k=1+ ");
}

static int set_lock(void *context, struct meta *meta, struct error *err)
{
	(void)err;
	meta->lock = *(const struct object_lock *)context;
	return 0;
}

static int relock(const char *id, struct object_lock lock, bool bypass)
{
	return object_update(
		box, &(struct update_request){"k", {.id = id}, set_lock, &lock, bypass, NULL}, NULL,
		ERR);
}

BOTH(a_lock_holds_against_every_change)
{
	int64_t later = time_seconds(clock_now()) + 10 * 86400;
	SCOPED(pairs) off = {0};

	fixture_set("object_lock", "true");
	fixture_set("retention", "governance:1d");
	put("k", "1");
	const char *id = current_id("k");

	CHECK_FAILS(try_append("k", "+", false, ERR), ERR_LOCKED);
	CHECK_FAILS(delete_version("k", id, false), ERR_LOCKED);
	CHECK_FAILS(relock(id, (struct object_lock){0}, false), ERR_LOCKED);
	CHECK_OK(relock(id, (struct object_lock){.legal_hold = true}, true));
	CHECK_OK(try_delete("k", ERR));
	CHECK_FAILS(delete_version("k", id, true), ERR_LOCKED);
	CHECK_OK(relock(id, (struct object_lock){RETENTION_COMPLIANCE, later, false}, false));
	CHECK_FAILS(relock(id, (struct object_lock){RETENTION_COMPLIANCE, later - 1, false}, true),
		    ERR_LOCKED);
	CHECK_FAILS(delete_version("k", id, true), ERR_LOCKED);
	CHECK_OK(pairs_set(&off, "object_lock", "", ERR));
	CHECK_FAILS(bucket_configure(box, &off, ERR), ERR_LOCKED);
	check_history("k*=- k=1 ");
}

static const char *contents(struct snapshot *snapshot)
{
	static struct buffer text;
	struct snapshot_entry entry;

	buffer_resize(&text, 0);
	snapshot_rewind(snapshot);
	while (snapshot_next(snapshot, &entry, ERR) > 0) {
		OWNED(object) object = NULL;

		CHECK_OK(snapshot_open(snapshot, &entry, &object, ERR));
		buffer_printf(&text, "%s/%s=", entry.key,
			      access_level_name(object_info(object)->meta.access));
		add_body(&text, object);
		buffer_add_char(&text, ' ');
	}
	return buffer_text(&text);
}

BOTH(a_snapshot_outlasts_every_kind_of_write)
{
	static const char *const names[] = {"appended", "deleted", "moved",
					    "opened",	"pending", "replaced"};
	const char *before =
		"appended/inherit=1 deleted/inherit=1 moved/inherit=1 opened/inherit=1 pending/inherit=12 replaced/inherit=1 ";
	struct snapshot *snapshot = NULL;

	for (size_t i = 0; i < COUNT_OF(names); i++)
		put(names[i], "1");
	CHECK_OK(try_append("pending", "2", true, ERR));
	CHECK_OK(snapshot_new(&snapshot, box, NULL, ERR));
	CHECK_OK(try_append("appended", "x", false, ERR));
	CHECK_OK(try_delete("deleted", ERR));
	CHECK_OK(try_move("moved", "new", ERR));
	CHECK_OK(try_append("new", "x", false, ERR));
	CHECK_OK(object_set_access(box, "opened", ACCESS_PUBLIC, NULL, ERR));
	CHECK_OK(object_append_finish(box, "pending", APPEND_ABORT, NULL, NULL, ERR));
	CHECK_OK(try_append("pending", "x", true, ERR));
	put("replaced", "x");
	collect(true);
	CHECK_TEXT(contents(snapshot), before);
	put("appended", "y");
	put("deleted", "y");
	CHECK_TEXT(contents(snapshot), before);
	snapshot_free(snapshot);
	CHECK(access(FIXTURE_PRIVATE "/snapshots", F_OK) < 0);
}

BOTH(safe_mode_refuses_writes_and_stats_count_versions)
{
	struct bucket_stats stats;

	fixture_set("versioning", "enabled");
	put("k", "12");
	put("k", "345");
	CHECK_OK(try_append("k", "6", true, ERR));
	CHECK_OK(store_set_safe_mode(store, true, ERR));
	CHECK_FAILS(try_put("k", "x", ERR), ERR_SAFE_MODE);
	CHECK_FAILS(object_set_access(box, "k", ACCESS_PUBLIC, NULL, ERR), ERR_SAFE_MODE);
	CHECK_OK(bucket_stats(box, &stats, ERR));
	CHECK(stats.objects == 1 && stats.bytes == 4 && stats.pending_bytes == 1);
	CHECK(stats.versions == 1 && stats.version_bytes == 2);
	CHECK_OK(store_set_safe_mode(store, false, ERR));
}

static int restore_as(const struct object_info *info, const char *body, struct error *err)
{
	OWNED(txn) txn = NULL;
	struct memory_reader memory;
	struct restore_request restore = {.entry.key = "k",
					  .info = info,
					  .body = memory_reader_init(&memory, body, strlen(body))};

	if (txn_new(&txn, box, err) < 0 || txn_restore(txn, &restore, err) < 0)
		return -1;
	return txn_commit(txn, err);
}

BOTH(a_restore_keeps_a_list_of_parts_only_if_it_can_be_read)
{
	static const struct {
		const char *given, *kept;
	} lists[] = {{"2*2", "2*2"}, {"3,1", "3,1"}, {"1*2x", ""}, {"3,2", ""}, {"0*10001", ""}};
	SCOPED(object_info) info = {0};

	for (size_t i = 0; i < COUNT_OF(lists); i++) {
		OWNED(object) restored = NULL;

		info.content = info.sealed = (struct content){.size = 4, .etag = "abc-2"};
		free(info.parts);
		info.parts = strdup(lists[i].given);
		CHECK_OK(restore_as(&info, "body", ERR));
		CHECK_OK(object_open(&restored, box, "k", ERR));
		const char *parts = object_info(restored)->parts;

		CHECK_TEXT(parts ? parts : "", lists[i].kept);
		CHECK_TEXT(get("k"), "body");
	}
}

static int hold(void *context, struct meta *meta, struct error *err)
{
	(void)context;
	(void)err;
	meta->lock.legal_hold = true;
	return 0;
}

BOTH(a_restore_cannot_swap_a_locked_version_for_other_bytes_with_its_crc)
{
	SCOPED(object_info) info = {0};
	/* They differ by the CRC's polynomial. */
	const char *own = "aaaaaaaa";
	const char *forged = "\x90\x17\x8d\x64\x60"
			     "aaa";

	CHECK_NUMBER(crc32c_add(0, forged, 8), crc32c_add(0, own, 8));
	CHECK_OK(try_append("k", "aaaa", false, ERR));
	CHECK_OK(try_append("k", "aaaa", false, ERR));
	fixture_set("object_lock", "on");
	CHECK_OK(object_update(box, &(struct update_request){.key = "k", .change = hold}, &info,
			       ERR));
	CHECK_FAILS(restore_as(&info, forged, ERR), ERR_LOCKED);
	CHECK_TEXT(get("k"), own);
	CHECK_OK(restore_as(&info, own, ERR));
}
