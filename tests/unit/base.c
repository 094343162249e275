/* Errors, buffers and pairs. */
#include "support/unit.h"

#include <errno.h>
#include <objctl/pairs.h>
#include <objctl/text.h>
#include <string.h>

TEST(an_error_overwrites_all_of_an_earlier_one)
{
	memset(ERR, 'x', sizeof(*ERR));
	CHECK_FAILS(error_set(ERR, ERR_INVALID, "bad %d", 7), ERR_INVALID);
	CHECK_TEXT(ERR->message, "bad 7");
	CHECK_TEXT(ERR->path, "");
	CHECK(!ERR->hint && !ERR->reason && !ERR->errnum && !ERR->size);
}

TEST(a_full_disk_has_its_own_code_and_keeps_it_under_a_prefix)
{
	errno = ENOSPC;
	CHECK_FAILS(error_errno(ERR, "cannot write"), ERR_NO_SPACE);
	CHECK_FAILS(error_prefix(ERR, "logs/%s", "today"), ERR_NO_SPACE);
	CHECK_TEXT(ERR->message, "logs/today: cannot write: No space left on device");
	CHECK_CONTAINS(ERR->hint, "free some space");
	CHECK_NUMBER(ERR->errnum, ENOSPC);
}

TEST(a_message_may_quote_the_one_that_it_replaces)
{
	error_set(ERR, ERR_IO, "inner");
	error_set(ERR, ERR_DAMAGED, "outer (%s)", ERR->message);
	CHECK_TEXT(ERR->message, "outer (inner)");
}

TEST(a_long_message_keeps_its_cause_and_whole_characters)
{
	SCOPED(buffer) name = {0};

	for (int i = 0; i < 1000; i++)
		buffer_add_text(&name, "😀");
	for (int shift = 0; shift < 4; shift++) {
		errno = EIO;
		error_errno(ERR, "%*s%s", shift, "", name.data);
		error_prefix(ERR, "prefix");
		CHECK(utf8_valid(ERR->message, strlen(ERR->message)));
		errno = EIO;
		error_errno(ERR, "%*s%s", shift, "", name.data);
		CHECK(utf8_valid(ERR->message, strlen(ERR->message)));
		CHECK(text_ends_with(ERR->message, "😀: Input/output error"));
	}
}

TEST(a_buffer_grows_and_stays_terminated)
{
	SCOPED(buffer) buffer = {0};

	CHECK_TEXT(buffer_text(&buffer), "");
	buffer_add_number(&buffer, 0);
	buffer_add_char(&buffer, ' ');
	buffer_add_number(&buffer, UINT64_MAX);
	CHECK_TEXT(buffer.data, "0 18446744073709551615");
	for (int width = 1; width < 600; width++) {
		buffer_resize(&buffer, 1);
		buffer_printf(&buffer, "%*d", width, 5);
		CHECK_NUMBER(strlen(buffer.data), width + 1);
		CHECK_NUMBER(buffer.length, width + 1);
	}
	CHECK_OK(buffer_check(&buffer, ERR));
}

TEST(a_buffer_that_ran_out_of_memory_takes_nothing_more)
{
	SCOPED(buffer) buffer = {0};

	buffer_add_text(&buffer, "kept");
	CHECK(!buffer_reserve(&buffer, SIZE_MAX));
	buffer_add_text(&buffer, "lost");
	buffer_printf(&buffer, "lost");
	CHECK_TEXT(buffer.data, "kept");
	CHECK_FAILS(buffer_check(&buffer, ERR), ERR_NO_MEMORY);
}

TEST(pairs_keep_their_order_through_replacement_and_removal)
{
	SCOPED(pairs) pairs = {0};
	SCOPED(pairs) more = {0};

	CHECK_OK(pairs_set(&pairs, "c", "1", ERR));
	CHECK_OK(pairs_set(&pairs, "b", "2", ERR));
	CHECK_OK(pairs_set(&more, "a", "3", ERR));
	CHECK_OK(pairs_set(&more, "b", "4", ERR));
	CHECK_OK(pairs_merge(&pairs, &more, ERR));
	CHECK_OK(pairs_set(&pairs, "b", pairs_get(&pairs, "b"), ERR));
	pairs_remove(&pairs, "c");
	pairs_remove(&pairs, "absent");
	CHECK_NUMBER(pairs.count, 2);
	CHECK_TEXT(pairs.items[0].value, "4");
	CHECK_TEXT(pairs.items[1].name, "a");
	CHECK_TEXT(pairs_get(&pairs, "c"), NULL);
}

TEST(a_buffer_gives_back_its_items_empty_ones_included)
{
	SCOPED(buffer) items = {0};
	SCOPED(buffer) joined = {0};

	CHECK_TEXT(buffer_next_item(&items, NULL), NULL);
	buffer_add_item(&items, "one");
	buffer_add_item(&items, "");
	buffer_add_item(&items, "three");
	buffer_add_item(&items, "");
	for (const char *item = NULL; (item = buffer_next_item(&items, item));)
		buffer_printf(&joined, "[%s]", item);
	CHECK_TEXT(joined.data, "[one][][three][]");
}
