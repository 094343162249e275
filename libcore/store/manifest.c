#include "store/manifest.h"

#include "base/checked.h"
#include "store/ballast.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/segment.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MANIFEST_MAX GIB
#define REMADE "remade"

static const char *const status_names[] = {[TABLET_KEPT] = "kept",
					   [TABLET_PUNCHED] = "punched",
					   [TABLET_SETTLED] = "settled",
					   [TABLET_OBSOLETE] = "obsolete"};

void manifest_release(struct manifest *manifest)
{
	buffer_release(&manifest->memory);
	*manifest = (struct manifest){0};
}

/* The first that does not start before the segment. */
static size_t position_of(const struct manifest *manifest, const struct segment *segment)
{
	size_t low = 0;

	for (size_t high = manifest->count; low < high;) {
		size_t middle = (low + high) / 2;

		if (manifest->tablets[middle].segment.first < segment->first)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static const struct tablet *find_first(const struct manifest *manifest,
				       const struct segment *segment)
{
	size_t at = position_of(manifest, segment);

	return at < manifest->count && manifest->tablets[at].segment.first == segment->first
		       ? &manifest->tablets[at]
		       : NULL;
}

const struct tablet *manifest_find(const struct manifest *manifest, const struct segment *segment)
{
	const struct tablet *tablet = find_first(manifest, segment);

	return tablet && segment_equal(&tablet->segment, segment) ? tablet : NULL;
}

/* Replaces one that starts at the same number. A failure shows in `memory`. */
static void put(struct manifest *manifest, const struct tablet *tablet)
{
	size_t at = position_of(manifest, &tablet->segment);
	bool is_new = !find_first(manifest, &tablet->segment);

	buffer_add(&manifest->memory, tablet, is_new ? sizeof(*tablet) : 0);
	manifest->tablets = (void *)manifest->memory.data;
	if (manifest->memory.failed || !manifest->tablets)
		return;
	if (is_new)
		memmove(&manifest->tablets[at + 1], &manifest->tablets[at],
			(manifest->count++ - at) * sizeof(*tablet));
	manifest->tablets[at] = *tablet;
}

static void keep_first(struct manifest *manifest, size_t count)
{
	manifest->count = count;
	buffer_resize(&manifest->memory, count * sizeof(struct tablet));
}

static bool take_number(char **line, uint64_t *number)
{
	return *line && number_parse(strsep(line, " "), number);
}

static bool parse_tablet(struct manifest *manifest, const char *status, char *line)
{
	struct tablet tablet = {0};

	while (tablet.status < TABLET_OBSOLETE && strcmp(status, status_names[tablet.status]) != 0)
		tablet.status++;
	if (strcmp(status, status_names[tablet.status]) != 0 || !line ||
	    !segment_parse(strsep(&line, " "), "", &tablet.segment) ||
	    !take_number(&line, &tablet.until) || !take_number(&line, &tablet.size))
		return false;
	tablet.until = tablet.until ? tablet.until : UINT64_MAX;
	put(manifest, &tablet);
	return true;
}

static bool parse(struct manifest *manifest, struct buffer *text)
{
	bool whole = checked_remove_crc(text);

	for (char *rest = text->data; whole && rest && *rest;) {
		char *line = strsep(&rest, "\n");
		const char *word = strsep(&line, " ");

		if (strcmp(word, REMADE) == 0)
			manifest->remade = true;
		else if (strcmp(word, "through") == 0)
			whole = take_number(&line, &manifest->through) &&
				take_number(&line, &manifest->written_at);
		else
			whole = parse_tablet(manifest, word, line);
	}
	return whole;
}

/* Where nothing else is left of a segment, its summary or its heads show that it must exist. */
static int list_traces(struct segments traces[3], struct bucket *bucket, struct error *err)
{
	return segments_init(&traces[0], bucket, "", err) < 0 ||
			       segments_init(&traces[1], bucket, SUMMARY_SUFFIX, err) < 0 ||
			       segments_with_heads(&traces[2], bucket, err) < 0
		       ? -1
		       : 0;
}

static int add_unlisted(struct manifest *manifest, struct bucket *bucket,
			const struct segment *segment, struct error *err)
{
	struct tablet tablet = {*segment, UINT64_MAX, 0, TABLET_KEPT};

	if (find_first(manifest, segment))
		return 0;
	if (segment_size(bucket, segment, &tablet.size, err) < 0)
		return -1;
	put(manifest, &tablet);
	return 0;
}

/* Lists the segments that start from `from` and before `until`, by the first `kinds` of traces. */
static int add_present(struct manifest *manifest, struct bucket *bucket, uint64_t from,
		       uint64_t until, int kinds, struct error *err)
{
	struct segments traces[3] = {0};
	int result = list_traces(traces, bucket, err);

	for (int kind = 0; kind < 3; kind++) {
		for (size_t i = 0; kind < kinds && result == 0 && i < traces[kind].count; i++)
			if (traces[kind].items[i].first >= from &&
			    traces[kind].items[i].first < until)
				result =
					add_unlisted(manifest, bucket, &traces[kind].items[i], err);
		segments_release(&traces[kind]);
	}
	manifest->through = larger(manifest->through, until);
	return result < 0 ? -1 : buffer_check(&manifest->memory, err);
}

/* Drops those that are gone with their summary, as after their removal: all, or the obsolete. */
static void drop_removed(struct manifest *manifest, struct bucket *bucket, bool all)
{
	size_t kept = 0;

	for (size_t i = 0; i < manifest->count; i++) {
		const struct tablet *tablet = &manifest->tablets[i];

		if ((!all && tablet->status != TABLET_OBSOLETE) ||
		    segment_may_exist(bucket, &tablet->segment, "") ||
		    segment_may_exist(bucket, &tablet->segment, SUMMARY_SUFFIX))
			manifest->tablets[kept++] = *tablet;
	}
	keep_first(manifest, kept);
}

static int take_directory(struct manifest *manifest, struct bucket *bucket,
			  const struct state *state, bool forgets, struct error *err)
{
	if (forgets)
		drop_removed(manifest, bucket, true);
	return add_present(manifest, bucket, manifest->through, state->checkpoint.segment.first, 2,
			   err);
}

int manifest_read(struct manifest *manifest, struct bucket *bucket, const struct state *state,
		  struct error *err)
{
	SCOPED(buffer) text = {0};

	if (bucket->log_dir < 0)
		return 0;
	if (fs_read_file(bucket->private_dir, MANIFEST_FILE, &text, MANIFEST_MAX) < 0 &&
	    errno != ENOENT)
		return bucket_errno(bucket, err, "read its manifest");
	bool whole = parse(manifest, &text);

	if (buffer_check(&manifest->memory, err) < 0)
		return -1;
	if (!whole)
		manifest_release(manifest);
	if (manifest->through < state->listed)
		manifest->remade = true;
	/* An older release wrote the state, and this process may not be able to catch up on that.
	 */
	else if (state->home || !state->last_tablet)
		return 0;
	return take_directory(manifest, bucket, state, true, err);
}

/* Where nothing else fits. A power cut may then tear it, and it is made again. */
static int overwrite(struct bucket *bucket, const struct new_file *file)
{
	SCOPED_FD fd = sys_open(bucket->private_dir, file->name, O_WRONLY | O_NOFOLLOW, 0);

	errno = ENOSPC;
	if (fd < 0 || sys_reserve(fd, 0, file->size) < 0 ||
	    fs_write(fd, file->bytes, file->size, 0) < 0)
		return -1;
	return sys_truncate(fd, file->size) < 0 ? -1 : sys_fsync(fd);
}

static int install(struct bucket *bucket, const struct new_file *file)
{
	SCOPED(ballast) ballast = BALLAST_INIT;
	int result = fs_install(bucket->private_dir, file, &bucket->owner);

	if (result == 0 || errno != ENOSPC)
		return result;
	ballast_drop(&ballast, bucket);
	result = fs_install(bucket->private_dir, file, &bucket->owner);
	return result == 0 || errno != ENOSPC ? result : overwrite(bucket, file);
}

static int save(struct manifest *manifest, struct bucket *bucket, const struct state *state,
		struct error *err)
{
	SCOPED(buffer) text = {0};
	char name[SEGMENT_NAME_SIZE];

	drop_removed(manifest, bucket, false);
	buffer_printf(&text, "through %" PRIu64 " %" PRIu64 "\n%s", manifest->through,
		      state->end.sequence, manifest->remade ? REMADE "\n" : "");
	for (size_t i = 0; i < manifest->count; i++) {
		const struct tablet *tablet = &manifest->tablets[i];

		buffer_printf(&text, "%s %s %" PRIu64 " %" PRIu64 "\n",
			      status_names[tablet->status],
			      segment_name(name, &tablet->segment, ""),
			      tablet->until == UINT64_MAX ? 0 : tablet->until, tablet->size);
	}
	checked_add_crc(&text);
	struct new_file file = {MANIFEST_FILE, text.data, text.length, 0666,
				.keep_existing = false};

	if (buffer_check(&manifest->memory, err) < 0 || buffer_check(&text, err) < 0 ||
	    lease_check(bucket, err) < 0)
		return -1;
	return install(bucket, &file) < 0 ? bucket_errno(bucket, err, "save its manifest") : 0;
}

int manifest_add_passed(struct bucket *bucket, const struct state *target, struct error *err)
{
	SCOPED(lock) lock = {0};
	SCOPED(manifest) manifest = {0};
	const struct position *from = &target->checkpoint;
	struct tablet first = {from->segment, UINT64_MAX, 0, TABLET_KEPT};
	uint64_t until = target->end.segment.first;

	if (lock_take(&lock, bucket, LOCK_MANIFEST, err) < 0 ||
	    manifest_read(&manifest, bucket, target, err) < 0 ||
	    segment_size(bucket, &from->segment, &first.size, err) < 0)
		return -1;
	first.size = larger(first.size, from->offset);
	/* Later ones are of a checkpoint that was not recorded, or of a history that was undone. */
	keep_first(&manifest, position_of(&manifest, &from->segment));
	manifest.through = until;
	put(&manifest, &first);
	if (add_present(&manifest, bucket, from->segment.first, until, 3, err) < 0)
		return -1;
	for (size_t i = manifest.count;
	     i-- > 0 && manifest.tablets[i].segment.first >= from->segment.first;
	     until = manifest.tablets[i].segment.first)
		manifest.tablets[i].until = until;
	return save(&manifest, bucket, target, err);
}

int manifest_set(struct bucket *bucket, const struct tablet *tablet, struct error *err)
{
	SCOPED(lock) lock = {0};
	SCOPED(manifest) manifest = {0};
	struct state state;

	if (lock_take(&lock, bucket, LOCK_MANIFEST, err) < 0 ||
	    state_peek(bucket, &state, err) < 0 ||
	    manifest_read(&manifest, bucket, &state, err) < 0)
		return -1;
	if (tablet)
		put(&manifest, tablet);
	else
		manifest.remade = false;
	return save(&manifest, bucket, &state, err);
}

/* A copy's manifest may be from after the compaction of a tablet that its log still counts on. */
static int take_back(struct manifest *manifest, struct bucket *bucket, const struct state *state,
		     struct error *err)
{
	SCOPED(segments) all = {0};
	int result = segments_init(&all, bucket, "", err);

	for (size_t i = 0; result >= 0 && i < all.count; i++) {
		const struct tablet *listed = manifest_find(manifest, &all.items[i]);
		struct tablet tablet = {all.items[i], UINT64_MAX, 0, TABLET_KEPT};

		if (tablet.segment.first >= state->checkpoint.segment.first ||
		    (listed && listed->status != TABLET_OBSOLETE))
			continue;
		result = segment_holds(bucket, &tablet.segment, RECORD_PACKED, err);
		if (result > 0 &&
		    (result = segment_size(bucket, &tablet.segment, &tablet.size, err)) > 0) {
			manifest->remade = true;
			put(manifest, &tablet);
		}
	}
	return result < 0 ? -1 : 0;
}

int manifest_catch_up(struct bucket *bucket, struct state *state, struct error *err)
{
	SCOPED(lock) lock = {0};
	SCOPED(manifest) manifest = {0};
	struct state current = *state;

	current.home = bucket->home;
	if (lock_take(&lock, bucket, LOCK_MANIFEST, err) < 0 ||
	    manifest_read(&manifest, bucket, &current, err) < 0)
		return -1;
	if (!state->last_tablet && manifest.count > 0)
		state->last_tablet = manifest.tablets[manifest.count - 1].segment.first;
	if (!state->last_tablet)
		return 0;
	if (take_directory(&manifest, bucket, state, !state->home, err) < 0 ||
	    (manifest.written_at > state->end.sequence &&
	     take_back(&manifest, bucket, state, err) < 0) ||
	    save(&manifest, bucket, state, err) < 0)
		return -1;
	state->listed = state->checkpoint.segment.first;
	return 0;
}
