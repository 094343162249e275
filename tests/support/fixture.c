#include "fixture.h"

#include "base/fs.h"

#include <glob.h>
#include <inttypes.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct store *store;
struct bucket *box;
struct buffer warnings;

static char memory_directory[] = "/dev/shm/objctl-test-XXXXXX";
static pid_t memory_owner;

static void leave_memory(void)
{
	if (getpid() == memory_owner)
		CHECK(fs_remove_tree(AT_FDCWD, memory_directory, NULL) == 0);
}

void fixture_in_memory(void)
{
	if (!mkdtemp(memory_directory))
		return;
	memory_owner = getpid();
	CHECK(chdir(memory_directory) == 0 && atexit(leave_memory) == 0);
}

static void note_warning(void *context, const struct error *warning)
{
	static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

	pthread_mutex_lock(&mutex);
	buffer_printf(context, "%s\n", warning->message);
	pthread_mutex_unlock(&mutex);
}

int fixture_try_open(struct error *err)
{
	struct store_options options = {
		.data_dir = FIXTURE_DATA, .warn = note_warning, .warn_context = &warnings};

	return store_new(&store, &options, err) < 0
		       ? -1
		       : bucket_open(&box, store, "box", BUCKET_CREATE, err);
}

void fixture_open(void)
{
	CHECK_OK(fixture_try_open(ERR));
}

void fixture_close(void)
{
	bucket_free(TAKE(box));
	store_free(TAKE(store));
}

void fixture_wipe(void)
{
	fixture_close();
	CHECK(fs_remove_tree(AT_FDCWD, FIXTURE_DATA, NULL) == 0);
	buffer_release(&warnings);
}

void fixture_set(const char *name, const char *value)
{
	SCOPED(pairs) changes = {0};

	CHECK_OK(pairs_set(&changes, name, value, ERR));
	CHECK_OK(bucket_configure(box, &changes, ERR));
}

void fixture_crash_after(void (*work)(void))
{
	int status = 0;

	fixture_close();
	pid_t child = fork();

	if (child == 0) {
		fixture_open();
		work();
		(void)raise(SIGKILL);
	}
	CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
	      WTERMSIG(status) == SIGKILL);
}

void fixture_drop_index(void)
{
	fixture_close();
	(void)unlink(FIXTURE_PRIVATE "/index.db");
	fixture_open();
}

/* Its bytes are its own thread's, and watching each would take most of a test's time. */
__attribute__((no_sanitize_thread)) const char *pattern(unsigned seed, size_t size)
{
	static _Thread_local char text[4 * LARGE];
	uint64_t state = seed * 0x9e3779b97f4a7c15U + 1;

	CHECK(size < sizeof(text));
	for (size_t i = 0; i < size; i++) {
		state = state * 6364136223846793005U + 1442695040888963407U;
		text[i] = (char)('a' + (state >> 60));
	}
	text[size] = '\0';
	return text;
}

static struct put_request request_for(const char *key, const char *body,
				      struct memory_reader *memory)
{
	return (struct put_request){.key = key,
				    .body = memory_reader_init(memory, body, strlen(body))};
}

int try_put(const char *key, const char *body, struct error *err)
{
	struct memory_reader memory;
	struct put_request request = request_for(key, body, &memory);

	return object_put(box, &request, NULL, err);
}

int add_put(struct txn *txn, const char *key, const char *body, struct error *err)
{
	struct memory_reader memory;
	struct put_request request = request_for(key, body, &memory);

	return txn_put(txn, &request, NULL, err);
}

int try_append(const char *key, const char *body, bool pending, struct error *err)
{
	struct memory_reader memory;
	struct append_request request = {.put = request_for(key, body, &memory),
					 .pending = pending};

	return object_append(box, &request, NULL, err);
}

int try_delete(const char *key, struct error *err)
{
	return object_delete(box, &(struct delete_request){.key = key}, err);
}

int try_move(const char *key, const char *to, struct error *err)
{
	return object_move(box, box, &(struct move_request){.key = key, .to = to}, NULL, err);
}

int try_copy(const char *key, const char *to, struct error *err)
{
	OWNED(object) source = NULL;

	if (object_open(&source, box, key, err) < 0)
		return -1;
	return object_copy(box, &(struct copy_request){.source = source, .key = to}, NULL, err);
}

int try_get(const char *key, struct buffer *body, struct error *err)
{
	OWNED(object) object = NULL;

	buffer_resize(body, 0);
	if (object_open(&object, box, key, err) < 0)
		return -1;
	return reader_collect(object_read(object, 0, object_info(object)->content.size), body, GIB,
			      err);
}

void put(const char *key, const char *body)
{
	struct error err;

	if (try_put(key, body, &err) < 0)
		unit_fail(key, "the put failed: %s", err.message);
}

const char *get(const char *key)
{
	static _Thread_local char text[MIB];
	SCOPED(buffer) body = {0};
	struct error err;

	if (try_get(key, &body, &err) == 0) {
		CHECK(text_copy(text, sizeof(text), buffer_text(&body)));
		return text;
	}
	if (err.code != ERR_NO_OBJECT)
		unit_fail(key, "the get failed: %s", err.message);
	return NULL;
}

static int add_key(void *context, const struct list_entry *entry, struct error *err)
{
	buffer_printf(context, "%s ", entry->key);
	return buffer_check(context, err);
}

const char *keys(const struct list_query *query)
{
	static struct buffer text;

	buffer_resize(&text, 0);
	CHECK_OK(object_list(box, query ? query : &(struct list_query){0}, add_key, &text, NULL,
			     ERR));
	return buffer_text(&text);
}

#define GENERATION_KEYS 1000

static char *generation_key(char out[16], unsigned number)
{
	(void)snprintf(out, 16, "k%04u", number);
	return out;
}

int try_generation(size_t generation, struct error *err)
{
	OWNED(txn) txn = NULL;
	char key[16];

	if (txn_new(&txn, box, err) < 0)
		return -1;
	for (unsigned i = 0; i < GENERATION_KEYS; i++)
		if (add_put(txn, generation_key(key, i), pattern(0, generation), err) < 0)
			return -1;
	return txn_commit(txn, err);
}

struct census {
	uint64_t size;
	unsigned keys;
};

static int check_same_size(void *context, const struct list_entry *entry, struct error *err)
{
	struct census *census = context;

	(void)err;
	if (census->keys++ == 0)
		census->size = entry->size;
	CHECK_NUMBER(entry->size, census->size);
	return 0;
}

size_t listed_generation(void)
{
	struct census census = {0};
	struct error err;

	if (object_list(box, &(struct list_query){0}, check_same_size, &census, NULL, &err) < 0)
		unit_fail("the listing", "failed: %s", err.message);
	CHECK_NUMBER(census.keys, GENERATION_KEYS);
	return census.size;
}

void check_generation_bodies(size_t generation)
{
	char key[16];

	for (unsigned i = 0; i < GENERATION_KEYS; i++)
		CHECK_TEXT(get(generation_key(key, i)), pattern(0, generation));
}

static int add_object(void *context, const struct list_entry *entry, struct error *err)
{
	SCOPED(object_info) info = {0};
	SCOPED(buffer) body = {0};

	if (object_stat(box, entry->key, &info, err) < 0 || try_get(entry->key, &body, err) < 0)
		return -1;
	CHECK_NUMBER(entry->size, body.length);
	CHECK_NUMBER(entry->modified, info.modified);
	CHECK_NUMBER(entry->access, info.meta.access);
	CHECK_TEXT(entry->etag, info.content.etag);
	CHECK_TEXT(entry->content_type, info.meta.content_type);
	buffer_printf(context,
		      "%s size=%zu crc=%08x etag=%s sealed=%" PRIu64 " epoch=%" PRIu64 " %s",
		      entry->key, body.length, crc32c_add(0, buffer_text(&body), body.length),
		      entry->etag, info.sealed.size, info.epoch, access_level_name(entry->access));
	for (size_t i = 0; i < info.meta.user.count; i++)
		buffer_printf(context, " %s:%zu", info.meta.user.items[i].name,
			      strlen(info.meta.user.items[i].value));
	buffer_add_char(context, '\n');
	return 0;
}

void snapshot(struct buffer *out)
{
	buffer_resize(out, 0);
	buffer_add_text(out, "");
	CHECK_OK(object_list(box, &(struct list_query){0}, add_object, out, NULL, ERR));
}

struct gc_report collect(bool repack)
{
	struct gc_report report = {0};

	CHECK_OK(bucket_gc(box, &(struct gc_options){.repack = repack}, &report, ERR));
	return report;
}

struct reconcile_report reconcile(void)
{
	struct reconcile_report report = {0};

	CHECK_OK(bucket_reconcile(box, &(struct reconcile_options){0}, &report, ERR));
	return report;
}

void check_tidy(void)
{
	struct reconcile_report report = reconcile();
	const char *left = NULL;

	CHECK_NUMBER(report.added + report.changed + report.removed, 0);
	CHECK_NUMBER(report.skipped + report.damaged, 0);
	CHECK_NUMBER(collect(false).damaged, 0);
	count_paths(FIXTURE_PRIVATE "/tmp/*", &left);
	CHECK_TEXT(left, NULL);
}

size_t count_paths(const char *glob_pattern, const char **last)
{
	static char path[PATH_MAX];
	glob_t found = {0};
	size_t count = glob(glob_pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;

	if (count > 0)
		text_copy(path, sizeof(path), found.gl_pathv[count - 1]);
	if (last)
		*last = count ? path : NULL;
	globfree(&found);
	return count;
}

static bool flip_in_file(const char *path, const char *text)
{
	SCOPED(buffer) bytes = {0};
	SCOPED_FD fd = open(path, O_WRONLY | O_CLOEXEC);
	struct stat before;

	CHECK(fs_read_file(AT_FDCWD, path, &bytes, GIB) == 0 && fstat(fd, &before) == 0);
	char *match = memmem(bytes.data, bytes.length, text, strlen(text));

	if (!match)
		return false;
	*match = (char)~*match;
	CHECK(fs_write(fd, match, 1, (uint64_t)(match - bytes.data)) == 0);
	CHECK(sys_set_mtime(fd, stat_modified(&before)) == 0);
	return true;
}

void flip_in(const char *glob_pattern, const char *text)
{
	glob_t found = {0};
	bool flipped = false;

	CHECK(glob(glob_pattern, 0, NULL, &found) == 0);
	for (size_t i = found.gl_pathc; i-- > 0 && !flipped;)
		flipped = flip_in_file(found.gl_pathv[i], text);
	globfree(&found);
	CHECK(flipped);
}
