#include "store/plan.h"

#include "store/catalog.h"
#include "store/condition.h"
#include "store/cursor.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/sharing.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define BLOCK (4 * KIB)
/* What a step may take besides its body: a directory entry, or a sidecar and its directories. */
#define ENTRY_SPACE 512
#define SIDECAR_SPACE (4 * BLOCK)
#define SPACE_MARGIN (64 * KIB)

int plan_init(struct plan *plan, struct bucket *bucket, struct state *state, struct error *err)
{
	*plan = (struct plan){.bucket = bucket, .state = state, .space = space_now(bucket)};
	log_writer_init(&plan->log, bucket, state);
	return bucket_settings(bucket, &plan->settings, err) < 0
		       ? -1
		       : asides_init(&plan->asides, bucket, err);
}

void plan_release(struct plan *plan)
{
	log_writer_release(&plan->log);
	keymap_release(&plan->written);
	asides_release(&plan->asides);
}

void plan_begin(struct plan *plan, struct staging *staging)
{
	plan->staging = staging;
	plan->start = plan->log.at;
	plan->deferred = plan->checks_ahead = false;
	plan->adds_data = plan->adds_doubts = false;
	plan->growth = 0;
	plan->space_before = plan->space_needed;
}

int plan_sync_file(struct plan *plan, const struct found *found, struct error *err)
{
	struct sync_set set = {.one_by_one = !plan->bucket->filesystem.syncs_whole};

	sync_set_add_with_parents(&set, found->path);
	if (sync_set_flush(&set, plan->bucket->dir) == 0)
		return 0;
	plan->sync_failed = true;
	return object_errno(plan->bucket, found->path, err, "sync");
}

void plan_check_ahead(struct plan *plan)
{
	plan->checks_ahead = true;
}

int plan_defer(struct plan *plan, struct error *err)
{
	/* Only an earlier transaction is worth waiting for. */
	plan->deferred = plan->start.sequence > plan->state->end.sequence;
	return error_set(err, ERR_BUSY, "the bucket %s cannot take this change now",
			 plan->bucket->name);
}

int plan_require_first(struct plan *plan, struct error *err)
{
	return plan->start.sequence == plan->state->end.sequence ? 0 : plan_defer(plan, err);
}

bool plan_has_written(const struct plan *plan, const char *key)
{
	return keymap_get(&plan->written, key) != 0;
}

static int read_planned(struct plan *plan, uint32_t slot, struct cursor *cursor,
			struct record *record, struct error *err)
{
	struct position at = plan->state->end;

	at.offset += (uint64_t)(slot - 1) * RECORD_ALIGNMENT;
	cursor_init_records(cursor, plan->bucket, &at.segment, BLOCK);
	const char *bytes = log_unwritten(&plan->log, at.offset);
	int intact =
		bytes ? record_decode(record, bytes, record_measure(bytes, &at.segment, at.offset),
				      &at.segment, at.offset)
		      : cursor_read_at(cursor, at.offset, record, err);

	if (intact == 0)
		return error_set(err, ERR_DAMAGED, "the log of the bucket %s does not read back",
				 plan->bucket->name);
	return intact < 0 ? -1 : 0;
}

int plan_lookup(struct plan *plan, const char *key, struct found *found, struct planned *planned,
		struct error *err)
{
	SCOPED(cursor) cursor = CURSOR_INIT;
	uint32_t slot = keymap_get(&plan->written, key);
	struct record record;

	if (!slot)
		return lookup_locked(plan->bucket, plan->state, key, found, err);
	if (read_planned(plan, slot, &cursor, &record, err) < 0)
		return -1;
	if (!record_has_info(&record))
		return 0;
	found->place = PLACE_PLANNED;
	if (planned) {
		*planned = (struct planned){.type = record.type, .flags = record.flags};
		text_copy(planned->staged, sizeof(planned->staged), record.staged);
		buffer_add(&found->body, record.body, record.body_size);
	}
	return buffer_check(&found->body, err) < 0 || record_info(&record, &found->info, err) < 0
		       ? -1
		       : 1;
}

int plan_require(struct plan *plan, const char *key, const struct condition *condition,
		 struct error *err)
{
	if (condition_is_empty(condition))
		return 0;
	SCOPED(found) found = FOUND_INIT;
	int there = plan_lookup(plan, key, &found, NULL, err);

	if (there < 0)
		return -1;
	return condition_check(condition, plan->bucket, key, there ? &found.info : NULL, err);
}

struct size_query {
	const char *key;
	uint64_t size;
	uint64_t total;
};

static int query_size(struct bucket *bucket, struct index *index, void *context, struct error *err)
{
	struct size_query *query = context;
	struct progress progress;
	struct row row;
	int there = index_progress(index, &progress, err) < 0
			    ? -1
			    : index_get(index, query->key, &row, err);

	(void)bucket;
	if (there < 0)
		return -1;
	query->size = there ? row.entry.size : 0;
	query->total = progress.bytes;
	return 0;
}

/* By the index's sizes, since the total is the index's too. */
static int count_growth(struct plan *plan, const struct step *step, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	struct size_query query = {.key = step->key};

	if (catalog_read(plan->bucket, CATALOG_AS_IS, query_size, &query, err) < 0)
		return -1;
	if (!plan->counted)
		plan->stored = query.total;
	plan->counted = true;
	if (plan_has_written(plan, step->key)) {
		if (plan_lookup(plan, step->key, &found, NULL, err) < 0)
			return -1;
		query.size = found.info.content.size;
	}
	plan->growth += (int64_t)(step->info ? step->info->content.size : 0) - (int64_t)query.size;
	return 0;
}

static bool may_write_in(struct plan *plan, const char *path)
{
	SCOPED_FD directory = fs_reach(plan->bucket->dir, path, NULL);
	struct stat status;

	if (directory < 0 || faccessat(directory, ".", W_OK | X_OK, AT_EACCESS) < 0 ||
	    sys_stat(directory, "", &status) < 0)
		return false;
	plan->is_sticky = (status.st_mode & S_ISVTX) && !stat_is_ours(&status);
	return true;
}

/* The deepest directory of the key that exists must let us in. */
static int check_directory(struct plan *plan, const struct record *record, struct error *err)
{
	bool makes_file = record->type == RECORD_PUT && !(record->flags & RECORD_PACKED);
	char wanted[KEY_SIZE];
	char path[KEY_SIZE];

	path_split(record->key, wanted);
	if (strcmp(wanted, plan->checked_directory) == 0 ||
	    ((record->flags & RECORD_PACKED) &&
	     path_is_below(record->key, plan->missing_directory)))
		return 0;
	plan->checked_directory[0] = '\0';
	for (text_copy(path, sizeof(path), wanted); !may_write_in(plan, path);
	     path_split(path, path)) {
		if (!errno_is_absent() || strcmp(path, ".") == 0)
			return object_errno(plan->bucket, record->key, err,
					    "write in the directory of");
		text_copy(plan->missing_directory, KEY_SIZE, path);
		plan->space_needed += makes_file ? BLOCK : 0;
		plan->files_needed += makes_file;
	}
	text_copy(plan->checked_directory, KEY_SIZE, wanted);
	return 0;
}

/* Once logged, a step must be one that can be applied, by whoever finds its writer dead. */
static int check_permission(struct plan *plan, const struct record *record, struct error *err)
{
	char directory[KEY_SIZE];
	struct stat status;

	if (!record_replaces(record) || record->type == RECORD_ABSENT ||
	    (!plan->checks_ahead && geteuid() == 0) ||
	    (!key_is_path(record->key) && !key_is_directory(record->key, directory)))
		return 0;
	if (check_directory(plan, record, err) < 0)
		return -1;
	if (!plan->is_sticky || sys_stat(plan->bucket->dir, record->key, &status) < 0 ||
	    stat_is_ours(&status))
		return 0;
	errno = EPERM;
	return object_errno(plan->bucket, record->key, err, "replace another user's file at");
}

static void count_space(struct plan *plan, const struct record *record)
{
	if (!record_has_info(record) || (record->flags & RECORD_PACKED))
		return;
	plan->space_needed += ENTRY_SPACE;
	if (record->type != RECORD_PUT || !record->staged[0]) {
		plan->space_needed += record->body_size + BLOCK;
		plan->files_needed++;
	}
	if ((record->flags & RECORD_SIDECAR) || !key_is_path(record->key)) {
		plan->space_needed += record->fields_size + SIDECAR_SPACE;
		plan->files_needed += 3;
	}
}

static bool adds_data(const struct step *step)
{
	return (step->type == RECORD_PUT || step->type == RECORD_APPEND) &&
	       !step->info->version.is_marker &&
	       !(step->flags & (RECORD_RELOCATED | RECORD_LINKED | RECORD_ABORTED));
}

static void fill_record(const struct plan *plan, const struct step *step, struct record *record)
{
	bool whole_body = step->type == RECORD_PUT && (step->flags & RECORD_INLINE);

	record->type = step->type;
	record->flags = step->flags;
	text_copy(record->key, sizeof(record->key), step->key);
	text_copy(record->staged, sizeof(record->staged), step->staged ? step->staged : "");
	record->body = step->body;
	record->body_size = step->body_size;
	/* The CRC from when the body arrived also covers its time in memory and in a spool. */
	record->body_crc = whole_body && step->info && step->info->content.has_crc
				   ? step->info->content.crc
				   : crc32c_add(0, step->body, step->body_size);
	if (whole_body && !record->staged[0] && step->body_size < plan->settings.pack_below)
		record->flags |= RECORD_PACKED;
}

static int remember(struct plan *plan, const struct record *record, struct error *err)
{
	uint64_t slot = (record->at.offset - plan->state->end.offset) / RECORD_ALIGNMENT + 1;

	if (slot > UINT32_MAX)
		return error_set(err, ERR_TOO_LARGE,
				 "the small bodies of one transaction must not exceed 32 GiB");
	return keymap_set(&plan->written, record->key, (uint32_t)slot, err);
}

int plan_add(struct plan *plan, const struct step *step, struct error *err)
{
	SCOPED(buffer) fields = {0};
	bool changes = step->type != RECORD_TOMBSTONE && !(step->flags & RECORD_CARRIED);
	bool bytes_go = step->type != RECORD_INFO && step->type != RECORD_APPEND;
	struct record record;

	fill_record(plan, step, &record);
	if (step->info)
		fields_add_as_stamped(&fields, plan->bucket, &record, step->info);
	record.fields = fields.data;
	record.fields_size = fields.length;
	plan->adds_data = plan->adds_data || (step->info && adds_data(step));
	count_space(plan, &record);
	if (buffer_check(&fields, err) < 0 || check_permission(plan, &record, err) < 0 ||
	    (changes && !(step->flags & RECORD_ADOPTED) && plan->settings.quota &&
	     count_growth(plan, step, err) < 0) ||
	    (changes &&
	     asides_keep(&plan->asides, plan->bucket, plan->state, step->key, bytes_go, err) < 0) ||
	    log_add(&plan->log, &record, err) < 0)
		return -1;
	return changes ? remember(plan, &record, err) : 0;
}

int plan_add_doubt(struct plan *plan, const struct doubt *doubt, struct error *err)
{
	plan->adds_doubts = true;
	return doubt_add(plan->bucket, plan->state, doubt, err);
}

static int check_quota(const struct plan *plan, struct error *err)
{
	char quota[SIZE_TEXT_SIZE];
	char stored[SIZE_TEXT_SIZE];
	char growth[SIZE_TEXT_SIZE];

	if (plan->growth <= 0 || plan->stored + (uint64_t)plan->growth <= plan->settings.quota)
		return 0;
	return error_set(err, ERR_QUOTA,
			 "the bucket %s holds %s, and %s more would pass its quota of %s",
			 plan->bucket->name, size_format(stored, plan->stored),
			 size_format(growth, (uint64_t)plan->growth),
			 size_format(quota, plan->settings.quota));
}

/* The earlier members of the group have yet to take theirs. */
static int check_space(const struct plan *plan, struct error *err)
{
	const struct space *space = &plan->space;
	uint64_t logged = plan->log.at.offset - plan->state->end.offset;
	uint64_t spare = SPACE_MARGIN + (plan->adds_data ? space->reserve : 0);

	if (!plan->adds_data && plan->space_needed == plan->space_before)
		return 0;
	if (space->bytes >= plan->space_needed + logged + spare &&
	    space->files >= plan->files_needed)
		return 0;
	errno = ENOSPC;
	return bucket_errno(plan->bucket, err, "take this change");
}

int plan_end(struct plan *plan, struct error *err)
{
	if (plan->adds_doubts && (doubts_sync(plan->bucket, plan->state, err) < 0 ||
				  state_write_durably(plan->bucket, plan->state, err) < 0))
		return -1;
	if (plan->log.at.sequence == plan->start.sequence)
		return 0;
	if (check_quota(plan, err) < 0 || check_space(plan, err) < 0)
		return -1;
	if (log_reserve(&plan->log, err) < 0 && (plan->adds_data || err->code != ERR_NO_SPACE))
		return -1;
	if (staging_sync(plan->staging, err) < 0) {
		plan->sync_failed = true;
		return -1;
	}
	log_end_transaction(&plan->log);
	plan->stored += (uint64_t)plan->growth;
	return 0;
}
