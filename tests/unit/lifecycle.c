/* When lifecycle rules fall due, and what happens to a version that changes after it is listed. */
#include "ruleset/expiry.h"
#include "support/fixture.h"

#include <objctl/history.h>
#include <string.h>
#include <unistd.h>

#define RULE(members) "{\"Rules\":[{\"ID\":\"r\",\"Status\":\"Enabled\"," members "}]}"
#define LONG_AGO "\"Expiration\":{\"Date\":\"2020-01-01\"}"

static void set_rules(const char *text)
{
	OWNED_JSON rules = json_loads(text, 0, NULL);

	CHECK(rules);
	CHECK_OK(ruleset_save(box, &ruleset_lifecycle, rules, ERR));
}

static int64_t expiry_of(const char *key, uint64_t size, int64_t seconds)
{
	struct object_info info = {.content.size = size, .modified = seconds * NANOSECONDS};
	struct expiry expiry;
	int found = lifecycle_object_expiry(box, key, &info, &expiry, ERR);

	CHECK_OK(found);
	return found ? expiry.at : -1;
}

TEST(days_run_to_the_next_midnight_and_sizes_are_exclusive)
{
	fixture_open();
	CHECK_NUMBER(expiry_of("a/x", 5, 0), -1);
	set_rules(RULE("\"Expiration\":{\"Days\":3},\"Filter\":{\"And\":{\"Prefix\":\"a/\","
		       "\"ObjectSizeGreaterThan\":4,\"ObjectSizeLessThan\":6}}"));
	CHECK_NUMBER(expiry_of("a/x", 5, DAY_SECONDS - 1), 4 * DAY_SECONDS);
	CHECK_NUMBER(expiry_of("a/x", 5, DAY_SECONDS + 1), 5 * DAY_SECONDS);
	CHECK_NUMBER(expiry_of("a/x", 4, 0), -1);
	CHECK_NUMBER(expiry_of("a/x", 6, 0), -1);
	CHECK_NUMBER(expiry_of("b/x", 5, 0), -1);
	set_rules("{\"Rules\":[{\"Status\":\"Disabled\",\"Prefix\":\"\"," LONG_AGO "}]}");
	CHECK_NUMBER(expiry_of("a/x", 5, 0), -1);
	fixture_close();
}

/* gc reports its progress between listing a version and acting on it. */
struct meddler {
	void (*meddle)(void);
	uint64_t turn;
};

static bool meddle_in_turn(void *context, uint64_t done)
{
	struct meddler *meddler = context;

	if (done == meddler->turn && meddler->meddle)
		TAKE(meddler->meddle)();
	return true;
}

static uint64_t expire_meanwhile(void (*meddle)(void), uint64_t turn)
{
	struct meddler meddler = {meddle, turn};
	struct gc_options options = {
		.day_seconds = 1,
		.observer = {.progress = meddle_in_turn, .context = &meddler},
	};
	struct gc_report report = {0};

	CHECK_OK(bucket_gc(box, &options, &report, ERR));
	CHECK(!meddler.meddle);
	return report.expired;
}

static void write_again(void)
{
	put("k", "same");
}

TEST(an_object_that_is_replaced_by_the_same_bytes_stays)
{
	fixture_open();
	set_rules(RULE("\"Prefix\":\"\"," LONG_AGO));
	put("k", "same");
	CHECK_NUMBER(expire_meanwhile(write_again, 0), 0);
	CHECK_TEXT(get("k"), "same");
	CHECK_NUMBER(expire_meanwhile(NULL, 0), 1);
	CHECK_TEXT(get("k"), NULL);
	fixture_close();
}

static void remove_newest(void)
{
	SCOPED(object_info) info = {0};
	char id[VERSION_ID_SIZE];

	CHECK_OK(object_stat(box, "k", &info, ERR));
	struct delete_request request = {.key = "k",
					 .version.id = version_id_format(id, &info.version)};

	CHECK_OK(object_delete(box, &request, ERR));
}

TEST(an_old_version_that_becomes_current_stays)
{
	fixture_open();
	fixture_set("versioning", "enabled");
	set_rules(RULE("\"Prefix\":\"\",\"NoncurrentVersionExpiration\":{\"NoncurrentDays\":1}"));
	put("k", "old");
	put("k", "new");
	put("l", "old");
	put("l", "new");
	sleep(2);
	CHECK_NUMBER(expire_meanwhile(remove_newest, 1), 1);
	CHECK_TEXT(get("k"), "old");
	fixture_close();
}
