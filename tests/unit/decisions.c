/* A decision holds for the very bucket and the very object that a request comes to act on. */
#include "support/fixture.h"

#include "access/policy.h"

#include <objctl/backup.h>
#include <objctl/clock.h>
#include <objctl/controls.h>
#include <objctl/feed.h>
#include <objctl/history.h>
#include <string.h>

#define ALLOW_ALL "{'Effect':'Allow','Principal':'*','Action':'*','Resource':'*'}"
#define IF_KEPT "'StringEquals':{'s3:ExistingObjectTag/keep':'yes'}"
#define DENY(actions, condition)                              \
	",{'Effect':'Deny','Principal':'*','Action':" actions \
	",'Resource':'*','Condition':{" condition "}}"

static const struct caller bob = {.kind = CALLER_USER, .id = "bob"};
static struct access_tally tally;
static const struct access_context context = {.tally = &tally};
static struct access_guard guard;

/* With single quotes. */
static void set_policy(const char *statements)
{
	SCOPED(buffer) text = {0};

	buffer_printf(&text, "{'Version':'2012-10-17','Statement':[%s]}", statements);
	for (char *quote = text.data; (quote = strchr(quote, '\''));)
		*quote = '"';
	CHECK_OK(controls_set_policy(box, text.data, text.length, ERR));
}

static struct access_request asking(enum action action, const char *key)
{
	return (struct access_request){action, "box", box, key, .context = &context};
}

static struct condition allowed(enum action action, const char *key)
{
	struct access_request request = asking(action, key);

	CHECK_OK(access_check(&bob, &request, ERR));
	return (struct condition){.guard = access_guard_init(&guard, &bob, &request)};
}

static struct condition allowed_to_move(const char *key, const char *to)
{
	struct access_request request = asking(ACTION_MODIFY_OBJECT, key);

	CHECK_OK(acl_admit_move(&bob, &request, to, ACCESS_INHERIT, ERR));
	return (struct condition){.guard = access_guard_init_move(&guard, &bob, &request)};
}

static void keep(const char *key)
{
	SCOPED(pairs) tags = {0};

	CHECK_OK(pairs_set(&tags, "keep", "yes", ERR));
	CHECK_OK(object_change_tags(box, &(struct update_request){.key = key},
				    &(struct tag_change){.set = &tags}, NULL, ERR));
}

/* Bob is allowed the action on "key", which then gets the tag that forbids it. */
static struct condition overtaken(enum action action)
{
	put("key", "old");
	struct condition only_if = allowed(action, "key");

	keep("key");
	return only_if;
}

TEST(every_change_is_decided_on_the_object_that_it_meets)
{
	struct memory_reader memory;
	struct put_request write = {.key = "key", .body = memory_reader_init(&memory, "", 0)};
	struct update_request update = {.key = "key"};
	struct delete_request delete = {.key = "key"};

	fixture_open();
	set_policy(ALLOW_ALL DENY("'*'", IF_KEPT));
	write.only_if = overtaken(ACTION_PUT_OBJECT);
	CHECK_FAILS(object_put(box, &write, NULL, ERR), ERR_FORBIDDEN);
	CHECK_FAILS(object_append(box, &(struct append_request){.put = write}, NULL, ERR),
		    ERR_FORBIDDEN);
	CHECK_FAILS(object_append_finish(box, "key", APPEND_ABORT, &write.only_if, NULL, ERR),
		    ERR_FORBIDDEN);
	update.guard = overtaken(ACTION_DELETE_OBJECT_TAGGING).guard;
	CHECK_FAILS(
		object_change_tags(box, &update, &(struct tag_change){.replace = true}, NULL, ERR),
		ERR_FORBIDDEN);
	delete.only_if = overtaken(ACTION_DELETE_OBJECT);
	CHECK_FAILS(object_delete(box, &delete, ERR), ERR_FORBIDDEN);
	delete.version.id = "null";
	CHECK_FAILS(object_delete(box, &delete, ERR), ERR_FORBIDDEN);
	CHECK_TEXT(get("key"), "old");
	put("key", "loose");
	CHECK_OK(object_delete(box, &delete, ERR));
	CHECK_TEXT(get("key"), NULL);
	fixture_close();
}

TEST(bypassing_governance_is_decided_again_too)
{
	struct delete_request delete = {.key = "key", .bypass_governance = true};

	fixture_open();
	set_policy(ALLOW_ALL DENY("'s3:BypassGovernanceRetention'", IF_KEPT));
	delete.only_if = overtaken(ACTION_DELETE_OBJECT);
	CHECK_FAILS(object_delete(box, &delete, ERR), ERR_FORBIDDEN);
	delete.bypass_governance = false;
	CHECK_OK(object_delete(box, &delete, ERR));
	fixture_close();
}

TEST(a_move_is_decided_on_what_it_takes_and_what_it_replaces)
{
	struct move_request move = {.key = "from", .to = "to"};

	fixture_open();
	set_policy(ALLOW_ALL DENY("'*'", IF_KEPT));
	for (int side = 0; side < 2; side++) {
		put("from", "source");
		put("to", "destination");
		move.only_if = allowed_to_move("from", "to");
		keep(side ? "to" : "from");
		CHECK_FAILS(object_move(box, box, &move, NULL, ERR), ERR_FORBIDDEN);
	}
	put("to", "destination");
	CHECK_OK(object_move(box, box, &move, NULL, ERR));
	CHECK_TEXT(get("to"), "source");
	fixture_close();
}

TEST(a_write_that_no_object_could_forbid_has_no_guard)
{
	fixture_open();
	set_policy(ALLOW_ALL);
	CHECK(!allowed(ACTION_PUT_OBJECT, "key").guard);
	fixture_close();
}

TEST(a_guard_goes_by_the_time_of_the_first_decision)
{
	struct delete_request delete = {.key = "key"};

	fixture_open();
	set_policy(ALLOW_ALL DENY("'*'",
				  IF_KEPT ",'DateGreaterThan':{'aws:CurrentTime':'2001-01-01'}"));
	delete.only_if = overtaken(ACTION_DELETE_OBJECT);
	CHECK_FAILS(object_delete(box, &delete, ERR), ERR_FORBIDDEN);
	guard.request.time = NANOSECONDS;
	CHECK_OK(object_delete(box, &delete, ERR));
	fixture_close();
}

TEST(a_requests_steps_are_bounded_but_grow_with_its_keys)
{
	struct access_request request;

	fixture_open();
	set_policy(ALLOW_ALL);
	request = asking(ACTION_DELETE_OBJECT, "key");
	tally.rulings = 1000;
	tally.steps = REQUEST_STEPS_MAX + 1000 * REQUEST_STEPS_PER_RULING;
	CHECK_OK(access_check(&bob, &request, ERR));
	CHECK_OK(access_check(&bob, &request, ERR));
	tally.steps += 2 * (uint64_t)REQUEST_STEPS_PER_RULING;
	CHECK_FAILS(access_check(&bob, &request, ERR), ERR_FORBIDDEN);
	fixture_close();
}

static struct buffer archive;

static int collect_archive(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	(void)sink;
	buffer_add(&archive, bytes, length);
	return buffer_check(&archive, err);
}

static int export(const char *name, const struct bucket *meant)
{
	buffer_resize(&archive, 0);
	return store_export(store, &(struct export_options){.bucket = name, .meant = meant},
			    &(struct sink){collect_archive}, &(struct export_report){0}, ERR);
}

static int import(const char *name, const struct bucket *meant)
{
	struct memory_reader memory;
	struct unpack_source source = {
		.reader = memory_reader_init(&memory, archive.data, archive.length),
		.scratch_dir = "."};

	return store_import(store, &source, &(struct import_options){.to = name, .meant = meant},
			    &(struct import_report){0}, ERR);
}

static void check_successor_is_spared(struct bucket *first)
{
	OWNED(bucket) second = NULL;
	OWNED(feed) feed = NULL;

	CHECK_OK(bucket_delete(store, "other", ERR));
	CHECK_OK(bucket_open(&second, store, "other", BUCKET_CREATE, ERR));
	CHECK_FAILS(bucket_delete_opened(first, ERR), ERR_NO_BUCKET);
	CHECK_FAILS(controls_set_ownership(first, OWNERSHIP_OBJECT_WRITER, ERR), ERR_NO_BUCKET);
	CHECK_FAILS(bucket_configure(first, &(struct pairs){0}, ERR), ERR_NO_BUCKET);
	CHECK_FAILS(export("other", first), ERR_NO_BUCKET);
	CHECK_FAILS(feed_new(&feed, store, &(struct feed_query){"other", .meant = first}, ERR),
		    ERR_NO_BUCKET);
	CHECK_OK(export("box", box));
	CHECK_FAILS(import("other", first), ERR_NO_BUCKET);
	CHECK_OK(bucket_delete_opened(second, ERR));
}

TEST(a_bucket_that_took_the_name_is_not_the_one_that_was_meant)
{
	struct bucket *first = NULL;

	fixture_open();
	put("key", "text");
	CHECK_OK(bucket_open(&first, store, "other", BUCKET_CREATE, ERR));
	check_successor_is_spared(first);
	bucket_free(first);
	fixture_close();
}
