/* A system clock that is set forward or back. */
#include "base/fs.h"
#include "support/fixture.h"

#include <objctl/clock.h>
#include <objctl/history.h>
#include <objctl/settle.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define DAY 86400L

static long offset;
static long lead; /* in nanoseconds */

/* The library's calls come here. The kernel's own times, as of files, stay true. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int clock_gettime(clockid_t clock, struct timespec *time)
{
	int result = (int)syscall(SYS_clock_gettime, clock, time);

	if (clock == CLOCK_REALTIME) {
		time->tv_sec += offset + (time->tv_nsec + lead) / NANOSECONDS;
		time->tv_nsec = (time->tv_nsec + lead) % NANOSECONDS;
	}
	return result;
}

static void settle(void)
{
	CHECK_OK(objctl_settle(box, &(struct settle_options){0}, &(struct settle_report){0}, ERR));
}

TEST(nothing_expires_after_a_step_forward_until_that_is_settled)
{
	static const char rules[] =
		"{\"Rules\":[{\"Status\":\"Enabled\",\"Filter\":{},\"Expiration\":{\"Days\":30}}]}";

	fixture_open();
	CHECK_OK(bucket_set_document(box, "lifecycle", rules, strlen(rules), ERR));
	put("a", "body");
	offset = 400 * DAY;
	CHECK_NUMBER(collect(false).damaged, 1);
	CHECK_TEXT(get("a"), "body");
	put("b", "body");
	fixture_close();
	fixture_open();
	CHECK_NUMBER(reconcile().damaged, 1);
	settle();
	CHECK_NUMBER(collect(false).expired, 1);
	CHECK_TEXT(keys(NULL), "b ");
	fixture_close();
}

TEST(a_step_is_forgotten_where_nothing_goes_by_age)
{
	fixture_open();
	put("a", "body");
	offset = 400 * DAY;
	put("b", "body");
	check_tidy();
	fixture_set("object_lock", "true");
	check_tidy();
	fixture_close();
}

TEST(a_step_forward_ends_no_retention)
{
	struct object_info info = {0};
	char id[VERSION_ID_SIZE];

	fixture_open();
	fixture_set("object_lock", "true");
	fixture_set("retention", "compliance:30d");
	put("a", "body");
	CHECK_OK(object_stat(box, "a", &info, ERR));
	struct delete_request request = {.key = "a",
					 .version.id = version_id_format(id, &info.version)};

	offset = 400 * DAY;
	CHECK_FAILS(object_delete(box, &request, ERR), ERR_LOCKED);
	settle();
	CHECK_OK(object_delete(box, &request, ERR));
	object_info_release(&info);
	fixture_close();
}

static void put_an_hour_ago(void)
{
	offset = -3600;
	put("a", "acknowledged");
}

TEST(after_a_step_back_an_old_file_does_not_pass_for_a_later_edit)
{
	const char *path = NULL;

	fixture_open();
	fixture_crash_after(put_an_hour_ago);
	CHECK(unlink(FIXTURE_BUCKET "/a") == 0);
	unit_write_file(FIXTURE_BUCKET "/a", "from before", 11);
	offset = -3600;
	fixture_open();
	CHECK_TEXT(get("a"), "acknowledged");
	CHECK_NUMBER(count_paths(FIXTURE_PRIVATE "/set-aside/1-a", &path), 1);
	CHECK_NUMBER(reconcile().damaged, 1);
	fixture_close();
}

TEST(an_edit_by_hand_takes_effect_though_the_kernel_s_clock_is_a_tick_behind)
{
	SCOPED(buffer) text = {0};

	fixture_open();
	lead = NANOSECONDS / 20;
	CHECK_OK(bucket_set_document(box, "notes", "set\n", 4, ERR));
	unit_write_file(FIXTURE_PRIVATE "/documents/notes", "edited\n", 7);
	CHECK_NUMBER(bucket_document(box, "notes", &text, &(struct error){0}), 1);
	CHECK_TEXT(buffer_text(&text), "edited\n");
	fixture_close();
}
