#include "store/index.h"
#include "store/key.h"

#include <errno.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An index of another version is thrown away and built again. */
#define SCHEMA_VERSION 1
#define TEXT_OF(number) #number
#define TEXT(number) TEXT_OF(number)
#define BUSY_TIMEOUT_MS 60000
#define FLUSH_TIMEOUT_MS 2000
#define ENLARGED_MAX 2
#define IN_DOUBT_BIT 11
#define COLUMNS \
	"key, size, modified, etag, type, flags, tablet, salt, start, length, version, pending, owner"

#define TOTALS \
	"SELECT count(*), sum(size), sum(pending), sum(tablet != 0), min(modified), max(modified) FROM objects"

static const char schema[] =
	"PRAGMA journal_mode = WAL; BEGIN IMMEDIATE;"
	"CREATE TABLE objects (key BLOB PRIMARY KEY, size, modified, etag, type, flags,"
	" tablet, salt, start, length, version, pending, owner) WITHOUT ROWID;"
	"CREATE TABLE tablets (tablet INTEGER PRIMARY KEY, live);"
	"CREATE TABLE dead (key BLOB, tablet, PRIMARY KEY (key, tablet)) WITHOUT ROWID;"
	"CREATE TABLE progress (id INTEGER PRIMARY KEY, segment, salt, start, sequence,"
	" generation, bytes, reconciled);"
	"PRAGMA user_version = " TEXT(SCHEMA_VERSION) "; COMMIT";

/* A table of its own, so that the first release can go on using the file. */
static const char checks_schema[] =
	"CREATE TABLE IF NOT EXISTS checks (id INTEGER PRIMARY KEY, sequence, last_start, last_time,"
	" sum, rebuilds, gaps, gap_segment, gap_salt, gap_stamp)";

enum statement {
	BEGIN_READ,
	BEGIN_WRITE,
	COMMIT,
	VERSION,
	CHECK,
	PROGRESS,
	SET_PROGRESS,
	SET_CHECKS,
	GET,
	PUT,
	REMOVE,
	DOUBT_PACKED,
	SCAN,
	CURRENT_TOTALS,
	OLDER_TOTALS,
	TABLET_ADD,
	TABLET_GET,
	TABLET_REMOVE,
	TABLET_NEXT_EMPTY,
	DEAD_PRUNE,
	DEAD_ADD,
	DEAD_HERE,
	DEAD_ELSEWHERE,
	DEAD_REMOVE,
	STATEMENT_COUNT,
};

static const char *const texts[STATEMENT_COUNT] = {
	[BEGIN_READ] = "BEGIN",
	[BEGIN_WRITE] = "BEGIN IMMEDIATE",
	[COMMIT] = "COMMIT",
	[VERSION] = "PRAGMA user_version",
	[CHECK] = "PRAGMA quick_check(1)",
	[PROGRESS] = "SELECT * FROM progress LEFT JOIN checks USING (id)",
	[SET_CHECKS] = "REPLACE INTO checks VALUES (1, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
	[SET_PROGRESS] = "REPLACE INTO progress VALUES (1, ?, ?, ?, ?, ?, ?, ?)",
	[GET] = ("SELECT " COLUMNS " FROM objects WHERE key = ?"),
	[PUT] = ("REPLACE INTO objects (key, size, modified, flags, tablet, salt, start, length,"
		 " version, pending, etag, type, owner) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"),
	[REMOVE] = "DELETE FROM objects WHERE key = ?",
	[DOUBT_PACKED] = "UPDATE objects SET flags = flags | ? WHERE tablet != 0",
	[SCAN] = ("SELECT " COLUMNS " FROM objects WHERE key >= ? ORDER BY key"),
	[CURRENT_TOTALS] = (TOTALS " WHERE key < x'ff'"),
	[OLDER_TOTALS] = (TOTALS " WHERE key >= x'ff'"),
	[TABLET_ADD] =
		"INSERT INTO tablets VALUES (?1, ?2) ON CONFLICT DO UPDATE SET live = live + ?2",
	[TABLET_GET] = "SELECT live FROM tablets WHERE tablet = ?",
	[TABLET_REMOVE] = "DELETE FROM tablets WHERE tablet = ?",
	[TABLET_NEXT_EMPTY] = "SELECT tablet FROM tablets WHERE tablet > ? AND live = 0 ORDER BY 1",
	[DEAD_PRUNE] = "DELETE FROM dead WHERE tablet NOT IN (SELECT tablet FROM tablets)",
	[DEAD_ADD] = "INSERT OR IGNORE INTO dead VALUES (?, ?)",
	[DEAD_HERE] = "SELECT 1 FROM dead WHERE key = ? AND tablet = ?",
	[DEAD_ELSEWHERE] = "SELECT 1 FROM dead WHERE key = ? AND tablet != ? AND tablet >= ?",
	[DEAD_REMOVE] = "DELETE FROM dead WHERE key = ? AND tablet = ?",
};

/* A row's strings, which outlive the statement that gave them. */
struct row_text {
	char key[KEY_SIZE];
	char owner[OWNER_MAX + 1];
	char etag[ETAG_SIZE];
	char type[CONTENT_TYPE_MAX + 1];
};

struct index {
	sqlite3 *db;
	sqlite3_stmt *statements[STATEMENT_COUNT];
	const char *name;
	bool temporary;
	bool corrupt;
	bool stunted; /* SQLite opens a file for reading if it fails, even once, to do better */
	bool durable;
	bool writing;
	atomic_int *enlarged; /* NULL unless it counts this one */
	struct progress known;
	struct stat side_files[2]; /* SQLite's -wal and -shm, as they were opened */
	struct row_text got;
	struct row_text scanned;
};

int index_condemn(struct index *index, const char *cause, struct error *err)
{
	index->corrupt = true;
	error_set(err, ERR_DAMAGED, "the index of the bucket %s is corrupt: %s", index->name,
		  cause);
	return error_hint(err, "run `objctl reconcile` to rebuild it");
}

/* SQLite notes the system's error for two kinds only. For others it would give an earlier one. */
static int errno_of(struct index *index, int kind)
{
	int noted = kind == SQLITE_IOERR || kind == SQLITE_CANTOPEN
			    ? sqlite3_system_errno(index->db)
			    : 0;

	if (kind == SQLITE_FULL)
		return ENOSPC;
	return noted ? noted : EIO;
}

static int fail(struct index *index, int status, struct error *err)
{
	int kind = status & 0xff;

	if (kind == SQLITE_NOMEM)
		return error_no_memory(err);
	if (kind == SQLITE_CORRUPT || kind == SQLITE_NOTADB || kind == SQLITE_ERROR ||
	    kind == SQLITE_MISMATCH || status == SQLITE_IOERR_SHORT_READ)
		return index_condemn(index, sqlite3_errmsg(index->db), err);
	index->stunted = index->stunted || kind == SQLITE_READONLY;
	errno = errno_of(index, kind);
	return error_errno(err, "bucket %s: cannot use its index (%s)", index->name,
			   sqlite3_errstr(status));
}

static int execute(struct index *index, const char *text, struct error *err)
{
	int status = sqlite3_exec(index->db, text, NULL, NULL, NULL);

	return status == SQLITE_OK ? 0 : fail(index, status, err);
}

struct arguments {
	const char *key; /* the first, if given */
	const int64_t *numbers;
	size_t count;
};

#define NUMBERS(...)                               \
	.numbers = (const int64_t[]){__VA_ARGS__}, \
	.count = COUNT_OF(((const int64_t[]){__VA_ARGS__}))

/* The statement, reset and with its arguments bound, or NULL. */
static sqlite3_stmt *prepare(struct index *index, enum statement which, struct arguments arguments,
			     struct error *err)
{
	sqlite3_stmt **statement = &index->statements[which];
	int status = *statement ? SQLITE_OK
				: sqlite3_prepare_v3(index->db, texts[which], -1,
						     SQLITE_PREPARE_PERSISTENT, statement, NULL);
	int next = 1;

	if (status != SQLITE_OK) {
		fail(index, status, err);
		return NULL;
	}
	sqlite3_reset(*statement);
	if (arguments.key)
		sqlite3_bind_blob(*statement, next++, arguments.key, (int)strlen(arguments.key),
				  SQLITE_STATIC);
	for (size_t i = 0; i < arguments.count; i++)
		sqlite3_bind_int64(*statement, next++, arguments.numbers[i]);
	return *statement;
}

/* Returns 1 if it gave a row, which the caller reads and then resets, or 0. */
static int step(struct index *index, sqlite3_stmt *statement, struct error *err)
{
	if (!statement)
		return -1;
	int status = sqlite3_step(statement);

	if (status == SQLITE_ROW)
		return 1;
	int result = status == SQLITE_DONE ? 0 : fail(index, status, err);

	sqlite3_reset(statement);
	return result;
}

/* Runs a statement for at most one number, which `out` may take. Returns as `step`. */
static int run(struct index *index, enum statement which, struct arguments arguments, uint64_t *out,
	       struct error *err)
{
	sqlite3_stmt *statement = prepare(index, which, arguments, err);
	int there = step(index, statement, err);

	if (there > 0 && out)
		*out = (uint64_t)sqlite3_column_int64(statement, 0);
	if (there > 0)
		sqlite3_reset(statement);
	return there;
}

static int set_up(struct index *index, struct error *err)
{
	uint64_t version = 0;

	/* Its side files stay, so that none vanishes under a backup of a bucket that is only being
	 * read. */
	sqlite3_file_control(index->db, "main", SQLITE_FCNTL_PERSIST_WAL, &(int){1});
	sqlite3_extended_result_codes(index->db, 1);
	sqlite3_busy_timeout(index->db, BUSY_TIMEOUT_MS);
	if (execute(index,
		    index->temporary
			    ? "PRAGMA cache_size = -16384"
			    : "PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 4194304",
		    err) < 0 ||
	    run(index, VERSION, (struct arguments){0}, &version, err) < 0)
		return -1;
	if (version != 0 && version != SCHEMA_VERSION)
		return index_condemn(index, "it is of another release", err);
	return version == 0 && execute(index, schema, err) < 0 ? -1
							       : execute(index, checks_schema, err);
}

static int check_path(const char *path, const char *name, struct error *err)
{
	const sqlite3_vfs *files = sqlite3_vfs_find(NULL);
	size_t longest = files ? (size_t)files->mxPathname - strlen("-journal") : SIZE_MAX;

	if (strlen(path) <= longest)
		return 0;
	return error_set(err, ERR_IO,
			 "bucket %s: cannot use its index: SQLite takes paths of up to %zu bytes, "
			 "so set OBJECTS_INDEX_DIR to a shorter one",
			 name, longest);
}

static int stat_side_file(const struct index *index, int which, struct stat *status)
{
	char path[PATH_MAX];

	(void)snprintf(path, sizeof(path), "%s-%s", sqlite3_db_filename(index->db, "main"),
		       which ? "shm" : "wal");
	return sys_stat(AT_FDCWD, path, status);
}

int index_new(struct index **out, const char *path, const char *name, struct error *err)
{
	OWNED(index) index = calloc(1, sizeof(*index));

	if (!index)
		return error_no_memory(err);
	if (path && check_path(path, name, err) < 0)
		return -1;
	index->name = name;
	index->temporary = !path || strcmp(path, INDEX_IN_MEMORY) == 0;
	int status = sqlite3_open_v2(path ? path : "", &index->db,
				     SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);

	if (status != SQLITE_OK)
		return fail(index, status, err);
	if (set_up(index, err) < 0)
		return -1;
	for (int i = 0; i < 2 && !index->temporary; i++)
		(void)stat_side_file(index, i, &index->side_files[i]);
	*out = TAKE(index);
	return 0;
}

void index_free(struct index *index)
{
	if (!index)
		return;
	for (int i = 0; i < STATEMENT_COUNT; i++)
		sqlite3_finalize(index->statements[i]);
	sqlite3_close(index->db);
	if (index->enlarged)
		--*index->enlarged;
	free(index);
}

int index_enlarge(struct index *index, atomic_int *enlarged, struct error *err)
{
	if (index->enlarged || index->temporary)
		return 0;
	if (++*enlarged > ENLARGED_MAX) {
		--*enlarged;
		return 0;
	}
	index->enlarged = enlarged;
	return execute(index, "PRAGMA cache_size = -10240", err);
}

void index_shed(struct index *index)
{
	if (!index->enlarged && !index->temporary)
		sqlite3_db_release_memory(index->db);
}

bool index_is_temporary(const struct index *index)
{
	return index->temporary;
}

bool index_is_corrupt(const struct index *index)
{
	return index->corrupt;
}

bool index_was_replaced(struct index *index)
{
	int moved = 0;

	if (!index->temporary)
		sqlite3_file_control(index->db, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
	return moved || index->stunted;
}

bool index_lost_side_file(struct index *index)
{
	struct stat status;

	for (int i = 0; i < 2 && !index->corrupt && index->side_files[i].st_nlink; i++)
		index->corrupt = stat_side_file(index, i, &status) < 0
					 ? errno == ENOENT
					 : !stat_same_file(&status, &index->side_files[i]);
	return index->corrupt;
}

int index_check(struct index *index, struct error *err)
{
	sqlite3_db_release_memory(index->db);
	sqlite3_stmt *statement = prepare(index, CHECK, (struct arguments){0}, err);

	if (step(index, statement, err) < 0)
		return -1;
	const char *verdict = (const char *)sqlite3_column_text(statement, 0);
	bool sound = verdict && strcmp(verdict, "ok") == 0;

	sqlite3_reset(statement);
	return sound ? 0 : index_condemn(index, "it fails its check", err);
}

int index_flush(struct index *index, bool waits, struct error *err)
{
	/* A reader may keep the log from being emptied, and must not keep the caller waiting. */
	sqlite3_busy_timeout(index->db, waits ? FLUSH_TIMEOUT_MS : 0);
	int status =
		sqlite3_wal_checkpoint_v2(index->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);

	sqlite3_busy_timeout(index->db, BUSY_TIMEOUT_MS);
	return status == SQLITE_OK || (status & 0xff) == SQLITE_BUSY ? 0 : fail(index, status, err);
}

int index_begin(struct index *index, enum index_transaction kind, struct error *err)
{
	bool durable = kind == INDEX_WRITE_DURABLY;

	if (kind != INDEX_READ && durable != index->durable) {
		if (execute(index,
			    durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL",
			    err) < 0)
			return -1;
		index->durable = durable;
	}
	index->writing = kind != INDEX_READ;
	return run(index, index->writing ? BEGIN_WRITE : BEGIN_READ, (struct arguments){0}, NULL,
		   err);
}

int index_commit(struct index *index, struct error *err)
{
	struct progress progress;

	sqlite3_reset(index->statements[SCAN]);
	if (run(index, COMMIT, (struct arguments){0}, NULL, err) < 0)
		return -1;
	index->writing = false;
	return index_progress(index, &progress, err);
}

void index_abort(struct index *index)
{
	sqlite3_reset(index->statements[SCAN]);
	if (!sqlite3_get_autocommit(index->db))
		sqlite3_exec(index->db, "ROLLBACK", NULL, NULL, NULL);
	index->writing = false;
}

int index_clear(struct index *index, struct error *err)
{
	return execute(
		index,
		"DELETE FROM objects; DELETE FROM tablets; DELETE FROM dead; DELETE FROM progress",
		err);
}

static uint64_t number_at(sqlite3_stmt *statement, int column)
{
	return (uint64_t)sqlite3_column_int64(statement, column);
}

int index_progress(struct index *index, struct progress *out, struct error *err)
{
	sqlite3_stmt *row = prepare(index, PROGRESS, (struct arguments){0}, err);
	int there = step(index, row, err);

	*out = (struct progress){0};
	if (there <= 0)
		return there;
	out->at = (struct position){
		{number_at(row, 1), number_at(row, 2)}, number_at(row, 3), number_at(row, 4)};
	out->generation = number_at(row, 5);
	out->bytes = number_at(row, 6);
	out->reconciled = sqlite3_column_int64(row, 7);
	if (number_at(row, 8) == out->at.sequence) {
		out->last = (struct tip){number_at(row, 9), number_at(row, 10)};
		out->sum = number_at(row, 11);
	}
	/* An older release has moved on to a new segment, and left the last one's record here. */
	if (out->last.offset >= out->at.offset)
		out->last = (struct tip){0};
	out->rebuilds = number_at(row, 12);
	out->gaps = number_at(row, 13);
	out->gap = (struct segment){number_at(row, 14), number_at(row, 15)};
	out->gap_stamp = number_at(row, 16);
	sqlite3_reset(row);
	if (!index->writing)
		index->known = *out;
	return 0;
}

int index_set_progress(struct index *index, const struct progress *progress, struct error *err)
{
	const struct position *at = &progress->at;
	struct arguments arguments = {NUMBERS((int64_t)at->segment.first, (int64_t)at->segment.salt,
					      (int64_t)at->offset, (int64_t)at->sequence,
					      (int64_t)progress->generation,
					      (int64_t)progress->bytes, progress->reconciled)};
	struct arguments checks = {NUMBERS(
		(int64_t)at->sequence, (int64_t)progress->last.offset, (int64_t)progress->last.time,
		(int64_t)progress->sum, (int64_t)progress->rebuilds, (int64_t)progress->gaps,
		(int64_t)progress->gap.first, (int64_t)progress->gap.salt,
		(int64_t)progress->gap_stamp)};

	return run(index, SET_PROGRESS, arguments, NULL, err) < 0
		       ? -1
		       : run(index, SET_CHECKS, checks, NULL, err);
}

const struct progress *index_known_progress(const struct index *index)
{
	return &index->known;
}

unsigned row_flags(const struct row *row)
{
	return (unsigned)row->entry.access | (unsigned)row->entry.checksum << 2 |
	       (unsigned)row->entry.composite << 5 | (unsigned)row->unadopted << 6 |
	       (unsigned)row->entry.version.has_id << 7 |
	       (unsigned)row->entry.version.is_marker << 8 | (unsigned)row->has_extras << 9 |
	       (unsigned)row->is_guarded << 10 | (unsigned)row->in_doubt << IN_DOUBT_BIT;
}

void row_set_flags(struct row *row, unsigned flags)
{
	row->entry.access = (enum access_level)smaller(flags & 3, ACCESS_PUBLIC);
	row->entry.checksum = (enum digest_kind)smaller(flags >> 2 & 7, DIGEST_MD5);
	row->entry.composite = flags >> 5 & 1;
	row->unadopted = flags >> 6 & 1;
	row->entry.version.has_id = flags >> 7 & 1;
	row->entry.version.is_marker = flags >> 8 & 1;
	row->has_extras = flags >> 9 & 1;
	row->is_guarded = flags >> 10 & 1;
	row->in_doubt = flags >> IN_DOUBT_BIT & 1;
}

static uint32_t add_text(uint32_t crc, const char *text)
{
	return text && *text ? crc32c_add(crc, text, strlen(text) + 1) : ~crc;
}

uint64_t index_row_sum(const struct row *row)
{
	const struct list_entry *entry = &row->entry;
	uint64_t numbers[] = {entry->size,	     (uint64_t)entry->modified, row_flags(row),
			      row->at.segment.first, row->at.segment.salt,	row->at.offset,
			      row->length,	     entry->version.order,	row->pending};
	uint32_t crc = add_text(crc32c_add(0, numbers, sizeof(numbers)), entry->key);

	crc = add_text(add_text(add_text(crc, entry->etag), entry->content_type), entry->owner);
	return (uint64_t)crc << 1;
}

static const char *text_at(sqlite3_stmt *statement, int column, char *out, size_t size)
{
	const void *bytes = sqlite3_column_blob(statement, column);
	size_t length = (size_t)sqlite3_column_bytes(statement, column);

	if (!bytes || length >= size)
		return NULL;
	memcpy(out, bytes, length);
	out[length] = '\0';
	return out;
}

static int read_row(struct index *index, sqlite3_stmt *statement, struct row_text *text,
		    struct row *out, struct error *err)
{
	*out = (struct row){
		.entry.key = text_at(statement, 0, text->key, sizeof(text->key)),
		.entry.size = number_at(statement, 1),
		.entry.modified = sqlite3_column_int64(statement, 2),
		.entry.etag = text_at(statement, 3, text->etag, sizeof(text->etag)),
		.entry.content_type = text_at(statement, 4, text->type, sizeof(text->type)),
		.at.segment = {number_at(statement, 6), number_at(statement, 7)},
		.at.offset = number_at(statement, 8),
		.length = number_at(statement, 9),
		.entry.version.order = number_at(statement, 10),
		.pending = number_at(statement, 11),
		.entry.owner = text_at(statement, 12, text->owner, sizeof(text->owner)),
	};
	row_set_flags(out, (unsigned)number_at(statement, 5));
	return out->entry.key && out->entry.etag ? 1
						 : index_condemn(index, "a row is incomplete", err);
}

int index_get(struct index *index, const char *key, struct row *out, struct error *err)
{
	sqlite3_stmt *statement = prepare(index, GET, (struct arguments){.key = key}, err);
	int there = step(index, statement, err);

	if (there <= 0)
		return there;
	there = read_row(index, statement, &index->got, out, err);
	sqlite3_reset(statement);
	return there;
}

int index_put(struct index *index, const struct row *row, struct error *err)
{
	const struct list_entry *entry = &row->entry;
	struct arguments arguments = {
		.key = entry->key,
		NUMBERS((int64_t)entry->size, entry->modified, row_flags(row),
			(int64_t)row->at.segment.first, (int64_t)row->at.segment.salt,
			(int64_t)row->at.offset, (int64_t)row->length,
			(int64_t)entry->version.order, (int64_t)row->pending)};
	sqlite3_stmt *statement = prepare(index, PUT, arguments, err);

	if (!statement)
		return -1;
	sqlite3_bind_text(statement, (int)arguments.count + 2, entry->etag, -1, SQLITE_STATIC);
	sqlite3_bind_text(statement, (int)arguments.count + 3, entry->content_type, -1,
			  SQLITE_STATIC);
	sqlite3_bind_text(statement, (int)arguments.count + 4, entry->owner, -1, SQLITE_STATIC);
	return step(index, statement, err);
}

int index_remove(struct index *index, const char *key, struct error *err)
{
	return run(index, REMOVE, (struct arguments){.key = key}, NULL, err);
}

int index_doubt_packed(struct index *index, struct error *err)
{
	return run(index, DOUBT_PACKED, (struct arguments){NUMBERS(1 << IN_DOUBT_BIT)}, NULL, err);
}

int index_seek(struct index *index, const char *from, size_t length, struct error *err)
{
	sqlite3_stmt *statement = prepare(index, SCAN, (struct arguments){0}, err);

	if (!statement)
		return -1;
	// NOLINTNEXTLINE(performance-no-int-to-ptr): SQLITE_TRANSIENT is one
	int status = sqlite3_bind_blob(statement, 1, from, (int)length, SQLITE_TRANSIENT);

	return status == SQLITE_OK ? 0 : fail(index, status, err);
}

int index_step(struct index *index, struct row *out, struct error *err)
{
	int there = step(index, index->statements[SCAN], err);

	return there <= 0 ? there
			  : read_row(index, index->statements[SCAN], &index->scanned, out, err);
}

int index_sum(struct index *index, uint64_t *sum, struct error *err)
{
	char before[KEY_SIZE] = "";
	struct row row;
	int more = index_seek(index, "", 0, err);

	for (*sum = 1; more >= 0 && (more = index_step(index, &row, err)) > 0;) {
		if (strcmp(before, row.entry.key) >= 0)
			return index_condemn(index, "its rows are out of order", err);
		text_copy(before, sizeof(before), row.entry.key);
		*sum += index_row_sum(&row);
	}
	return more;
}

int index_totals(struct index *index, bool older, struct index_totals *out, struct error *err)
{
	sqlite3_stmt *row =
		prepare(index, older ? OLDER_TOTALS : CURRENT_TOTALS, (struct arguments){0}, err);

	if (step(index, row, err) < 0)
		return -1;
	*out = (struct index_totals){number_at(row, 0),
				     number_at(row, 1),
				     number_at(row, 2),
				     number_at(row, 3),
				     sqlite3_column_int64(row, 4),
				     sqlite3_column_int64(row, 5)};
	sqlite3_reset(row);
	return 0;
}

int index_tablet_add(struct index *index, uint64_t tablet, int64_t bytes, struct error *err)
{
	return run(index, TABLET_ADD, (struct arguments){NUMBERS((int64_t)tablet, bytes)}, NULL,
		   err);
}

int index_tablet_get(struct index *index, uint64_t tablet, uint64_t *live, struct error *err)
{
	return run(index, TABLET_GET, (struct arguments){NUMBERS((int64_t)tablet)}, live, err);
}

int index_tablet_remove(struct index *index, uint64_t tablet, struct error *err)
{
	return run(index, TABLET_REMOVE, (struct arguments){NUMBERS((int64_t)tablet)}, NULL, err);
}

int index_tablet_next_empty(struct index *index, uint64_t *tablet, struct error *err)
{
	return run(index, TABLET_NEXT_EMPTY, (struct arguments){NUMBERS((int64_t)*tablet)}, tablet,
		   err);
}

int index_dead_prune(struct index *index, struct error *err)
{
	return run(index, DEAD_PRUNE, (struct arguments){0}, NULL, err);
}

static int run_on_dead(struct index *index, enum statement which, const char *key, uint64_t tablet,
		       struct error *err)
{
	return run(index, which, (struct arguments){.key = key, NUMBERS((int64_t)tablet)}, NULL,
		   err);
}

int index_dead_add(struct index *index, const char *key, uint64_t tablet, struct error *err)
{
	return run_on_dead(index, DEAD_ADD, key, tablet, err);
}

int index_dead_here(struct index *index, const char *key, uint64_t tablet, struct error *err)
{
	return run_on_dead(index, DEAD_HERE, key, tablet, err);
}

int index_dead_elsewhere(struct index *index, const char *key, uint64_t tablet, uint64_t oldest,
			 struct error *err)
{
	struct arguments arguments = {.key = key, NUMBERS((int64_t)tablet, (int64_t)oldest)};

	return run(index, DEAD_ELSEWHERE, arguments, NULL, err);
}

int index_dead_remove(struct index *index, const char *key, uint64_t tablet, struct error *err)
{
	return run_on_dead(index, DEAD_REMOVE, key, tablet, err);
}
