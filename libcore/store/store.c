#include "store/attribute_cache.h"
#include "store/handle.h"
#include "store/index_dir.h"
#include "store/sharing.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/reader.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FORMAT_FILE "format"
#define SMALL_FILE_MAX (4 * KIB)

int store_errno(const struct store *store, struct error *err, const char *doing)
{
	error_errno(err, "cannot %s the data directory", doing);
	return error_path(err, store->options.data_dir);
}

void store_warn(struct store *store, const struct error *warning)
{
	if (store->options.warn)
		store->options.warn(store->options.warn_context, warning);
}

int store_name_file(struct store *store, const char *name, struct error *err)
{
	char path[sizeof(err->path)];

	(void)snprintf(path, sizeof(path), "%s/" PRIVATE_DIR "/%s", store->options.data_dir, name);
	error_prefix(err, "the store's %s file", name);
	return error_path(err, path);
}

int store_read_word(struct store *store, int dir, const char *name, struct buffer *text,
		    char **word, struct error *err)
{
	SCOPED(buffer) raw = {0};
	OWNED(text_reader) decoder = NULL;
	struct memory_reader memory;
	char path[64];

	*word = NULL;
	(void)snprintf(path, sizeof(path), PRIVATE_DIR "/%s", name);
	if (fs_read_file(dir, path, &raw, SMALL_FILE_MAX) < 0) {
		if (errno == ENOENT)
			return 0;
		error_errno(err, "cannot read it");
		return store_name_file(store, name, err);
	}
	buffer_add_text(text, "");
	if (text_reader_new(&decoder, memory_reader_init(&memory, raw.data, raw.length), err) < 0 ||
	    reader_collect(text_reader_stream(decoder), text, 2 * SMALL_FILE_MAX, err) < 0 ||
	    buffer_check(text, err) < 0)
		return store_name_file(store, name, err);
	*word = text_trim(text->data);
	return 0;
}

/* Returns 1, or 0 if the store does not say yet. */
static int check_format(struct store *store, int dir, struct error *err)
{
	SCOPED(buffer) text = {0};
	char *word = NULL;
	uint64_t format = 0;

	if (store_read_word(store, dir, FORMAT_FILE, &text, &word, err) < 0)
		return -1;
	if (!word)
		return 0;
	if (!number_parse(word, &format) || format == 0) {
		error_set(err, ERR_FORMAT, "it does not hold a version number");
		return store_name_file(store, FORMAT_FILE, err);
	}
	if (format <= STORE_FORMAT)
		return 1;
	error_set(err, ERR_FORMAT, "the store has format %" PRIu64 ", newer than this release's %d",
		  format, STORE_FORMAT);
	return error_path(err, store->options.data_dir);
}

static int admit_filesystem(struct store *store, int dir, struct error *err)
{
	struct stat status;

	if (sys_stat(dir, "", &status) < 0)
		return store_errno(store, err, "open");
	store->device = status.st_dev;
	return sharing_admit(&store->filesystem, store, dir, "the data directory", err);
}

static int open_directory(struct store *store, struct error *err)
{
	if (store->dir >= 0)
		return 0;
	SCOPED_FD dir = sys_open(AT_FDCWD, store->options.data_dir, O_RDONLY | O_DIRECTORY, 0);

	if (dir < 0)
		return errno == ENOENT ? 0 : store_errno(store, err, "open");
	if (admit_filesystem(store, dir, err) < 0 || check_format(store, dir, err) < 0)
		return -1;
	store->dir = fd_take(&dir);
	return 0;
}

int store_directory(struct store *store, int *dir, struct error *err)
{
	int result = 0;

	if (store->dir < 0) {
		pthread_mutex_lock(&store->setup);
		result = open_directory(store, err);
		pthread_mutex_unlock(&store->setup);
	}
	*dir = store->dir;
	return result;
}

int store_install(struct store *store, const struct new_file *file, struct error *err)
{
	struct stat status;

	if (sys_stat(store->dir, "", &status) < 0)
		return store_errno(store, err, "open");
	struct owner owner = owner_of(&status);

	if (fs_make_directory(store->dir, PRIVATE_DIR, &owner) < 0 || sys_fsync(store->dir) < 0)
		return store_errno(store, err, "write to");
	SCOPED_FD private_dir = fs_open_directory(store->dir, PRIVATE_DIR);
	int result = private_dir < 0 ? -1 : fs_install(private_dir, file, &owner);

	if (result == 0)
		return 0;
	store_errno(store, err, "write to");
	/* Nobody asked for a file that is only made where it is missing. */
	return file->keep_existing ? -1 : fs_note_doubt(result, err);
}

static int prepare(struct store *store, struct error *err)
{
	char text[16];

	if (store->dir < 0 && fs_make_path(store->options.data_dir) < 0)
		return store_errno(store, err, "create");
	if (open_directory(store, err) < 0)
		return -1;
	if (store->dir < 0)
		return store_errno(store, err, "open");
	int known = check_format(store, store->dir, err);

	(void)snprintf(text, sizeof(text), "%d\n", STORE_FORMAT);
	struct new_file file = {FORMAT_FILE, text, strlen(text), 0666, .keep_existing = true};

	if (known < 0 || (!known && store_install(store, &file, err) < 0))
		return -1;
	store->prepared = true;
	return 0;
}

int store_prepare(struct store *store, struct error *err)
{
	if (store->prepared)
		return 0;
	pthread_mutex_lock(&store->setup);
	int result = prepare(store, err);

	pthread_mutex_unlock(&store->setup);
	return result;
}

int store_check(struct store *store, struct error *err)
{
	struct stat named;
	struct stat held;

	if (store_prepare(store, err) < 0)
		return -1;
	SCOPED_FD dir = sys_open(AT_FDCWD, store->options.data_dir, O_RDONLY | O_DIRECTORY, 0);

	if (dir < 0 || sys_stat(dir, "", &named) < 0 || sys_stat(store->dir, "", &held) < 0)
		return store_errno(store, err, "open");
	if (!stat_same_file(&named, &held)) {
		errno = ESTALE;
		return store_errno(store, err, "use");
	}
	if (faccessat(dir, ".", W_OK, AT_EACCESS) < 0)
		return store_errno(store, err, "write to");
	return check_format(store, dir, err) < 0 ? -1 : 0;
}

void store_note_arrival(int64_t instant)
{
	glance_allow_since(instant);
}

static bool own_string(const char **string)
{
	const char *given = *string;

	*string = given ? strdup(given) : NULL;
	return !given || *string;
}

int store_new(struct store **out, const struct store_options *options, struct error *err)
{
	OWNED(store) store = calloc(1, sizeof(*store));

	if (!store)
		return error_no_memory(err);
	store->options = *options;
	store->dir = -1;
	pthread_mutex_init(&store->setup, NULL);
	pthread_mutex_init(&store->mutex, NULL);
	pthread_cond_init(&store->wake, NULL);
	bool copied = own_string(&store->options.data_dir);

	copied = own_string(&store->options.index_dir) && copied;
	copied = own_string(&store->options.root_token) && copied;
	if (!copied || (options->background && !(store->attribute_cache = attribute_cache_new())))
		return error_no_memory(err);
	if (!options->data_dir || !*options->data_dir)
		return error_set(err, ERR_USAGE, "no data directory is given");
	if (index_dir_check(options, err) < 0 || sharing_check_index_dir(options, err) < 0 ||
	    open_directory(store, err) < 0 ||
	    (options->background && registry_start(store, err) < 0))
		return -1;
	*out = TAKE(store);
	return 0;
}

void store_free(struct store *store)
{
	if (!store)
		return;
	registry_stop(store);
	if (store->dir >= 0)
		close(store->dir);
	free(store->attribute_cache);
	free((void *)store->options.data_dir);
	free((void *)store->options.index_dir);
	free((void *)store->options.root_token);
	pthread_cond_destroy(&store->wake);
	pthread_mutex_destroy(&store->mutex);
	pthread_mutex_destroy(&store->setup);
	free(store);
}
