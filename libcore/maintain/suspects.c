#include "maintain/suspects.h"

#include "base/thread.h"
#include "store/observer.h"
#include "store/tablet.h"

#include <string.h>

#define WORTH_A_THREAD 64

struct suspect {
	bool looks_right;
	bool cleared;
	struct row row; /* whose strings are these */
	char key[KEY_SIZE];
	char etag[ETAG_SIZE];
	char type[CONTENT_TYPE_MAX + 1];
};

struct hearing {
	struct errand errand;
	struct bucket *bucket;
	struct suspect *suspects;
	size_t count;
	atomic_size_t next;
};

void suspects_release(struct suspects *suspects)
{
	buffer_release(&suspects->items);
}

void suspects_add(struct suspects *suspects, const struct row *row, bool looks_right)
{
	const char *type = row->entry.content_type;
	struct suspect *it = (void *)buffer_reserve(&suspects->items, sizeof(*it));

	if (!it)
		return;
	it->looks_right = looks_right;
	it->row = *row;
	text_copy(it->key, sizeof(it->key), row->entry.key);
	text_copy(it->etag, sizeof(it->etag), row->entry.etag);
	text_copy(it->type, sizeof(it->type), type ? type : "");
	buffer_resize(&suspects->items, suspects->items.length + sizeof(*it));
}

/* Whatever is amiss, a writer's half-made change included, is left for the adopter to judge. */
static bool is_as_listed(struct bucket *bucket, const struct suspect *it)
{
	SCOPED(found) found = FOUND_INIT;
	struct row row = it->row;
	struct error ignored;

	row.entry.etag = it->etag;
	row.entry.content_type = row.entry.content_type ? it->type : NULL;
	return lookup_file(bucket, it->key, &found, &ignored) > 0 && found.place == PLACE_FILE &&
	       !found.foreign && !found.damaged && strcmp(found.path, it->key) == 0 &&
	       row_agrees(&row, &found.info);
}

/* False once none is left. */
static bool hear_next(struct hearing *hearing)
{
	size_t next = hearing->next++;

	if (next >= hearing->count)
		return false;
	struct suspect *it = &hearing->suspects[next];

	it->cleared = it->looks_right && is_as_listed(hearing->bucket, it);
	return true;
}

static int hear_all(struct errand *errand, struct error *err)
{
	(void)err;
	while (hear_next(CONTAINER_OF(errand, struct hearing, errand)))
		;
	return 0;
}

static void hearing_release(struct hearing *hearing)
{
	hearing->next = hearing->count;
	errand_release(&hearing->errand);
}

static int tick(const struct adopter *adopter, struct error *err)
{
	return observer_progress(&adopter->options->observer, adopter->seen, err);
}

int suspects_examine(struct suspects *suspects, struct adopter *adopter, struct error *err)
{
	SCOPED(hearing)
	hearing = {.bucket = adopter->bucket,
		   .suspects = (void *)suspects->items.data,
		   .count = suspects->items.length / sizeof(struct suspect)};

	if (buffer_check(&suspects->items, err) < 0)
		return -1;
	if (hearing.count >= WORTH_A_THREAD && adopter->options->threads != 1)
		errand_start(&hearing.errand, hear_all);
	while (hear_next(&hearing))
		if (tick(adopter, err) < 0)
			return -1;
	errand_release(&hearing.errand);
	for (size_t i = 0; i < hearing.count; i++) {
		const struct suspect *it = &hearing.suspects[i];

		if (it->cleared)
			adopter->report->unchanged++;
		else if (adopter_examine(adopter, it->key, err) < 0 || tick(adopter, err) < 0)
			return -1;
	}
	buffer_resize(&suspects->items, 0);
	return 0;
}
