#include "access/user_file.h"

#include "store/handle.h"

#include <errno.h>
#include <inttypes.h>
#include <objctl/config.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#define USERS_PATH PRIVATE_DIR "/" USERS_DIR
#define FILE_MAX (16 * KIB)
#define NAME_SIZE (USER_NAME_MAX + 1)
#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

const char *user_name_fault(const char *name)
{
	if (!*name || strlen(name) > USER_NAME_MAX)
		return "it must be 1 to 64 characters long";
	if (!strchr(ALPHANUMERIC, *name))
		return "it must start with a letter or a digit";
	if (name[strspn(name, ALPHANUMERIC "._-@")])
		return "it may hold only letters, digits and . _ - @";
	if (strcmp(name, ACCESS_KEY_ROOT) == 0 || strstr(name, NEW_FILE_INFIX))
		return "it is reserved";
	return NULL;
}

void user_set_id(struct user *user)
{
	size_t length = strlen(user->name);

	memcpy(user->id, user->name, length + 1);
	if (user->generation > 1)
		(void)snprintf(user->id + length, sizeof(user->id) - length, "#%" PRIu64,
			       user->generation);
}

static bool take_text(const struct pairs *fields, const char *name, char *out, size_t size)
{
	const char *value = pairs_get(fields, name);

	return text_copy(out, size, value ? value : "");
}

static bool take_number(const struct pairs *fields, const char *name, uint64_t *out)
{
	const char *value = pairs_get(fields, name);

	return value && number_parse(value, out) && *out <= INT64_MAX;
}

static bool take_fields(const struct pairs *fields, struct user *user)
{
	uint64_t created = 0, since = 0;
	bool whole = take_number(fields, "generation", &user->generation) &&
		     take_number(fields, "created", &created) &&
		     take_number(fields, "since", &since) &&
		     take_text(fields, "email", user->email, sizeof(user->email)) &&
		     take_text(fields, "access_key", user->access_key, sizeof(user->access_key)) &&
		     take_text(fields, "secret_key", user->secret_key, sizeof(user->secret_key));

	user->created = (int64_t)created;
	user->since = (int64_t)since;
	user_set_id(user);
	return whole && !*user->access_key == !*user->secret_key;
}

static int name_file(struct store *store, const char *path, struct error *err)
{
	char whole[sizeof(err->path)];

	(void)snprintf(whole, sizeof(whole), "%s/%s", store->options.data_dir, path);
	return error_path(err, whole);
}

/* Fails with ENOTUNIQ if the filesystem takes the name for another user's. */
static int check_spelling(const struct store *store, int dir, const char *name)
{
	if (store->filesystem.names >= NAMES_RESERVED)
		return 0;
	SCOPED_FD users = sys_open(dir, USERS_PATH, O_PATH | O_DIRECTORY, 0);

	return users < 0 ? -1 : names_check(store->filesystem.names, users, name, NULL);
}

int user_file_read(struct store *store, const char *name, struct user *out, struct error *err)
{
	SCOPED(buffer) text = {0};
	SCOPED(pairs) fields = {0};
	struct memory_reader memory;
	char path[sizeof(USERS_PATH) + NAME_SIZE];
	int dir = -1;

	*out = (struct user){0};
	if (store_directory(store, &dir, err) < 0)
		return -1;
	if (dir < 0 || user_name_fault(name))
		return 0;
	text_copy(out->name, sizeof(out->name), name);
	(void)snprintf(path, sizeof(path), USERS_PATH "/%s", out->name);
	if (fs_read_file(dir, path, &text, FILE_MAX) < 0 || check_spelling(store, dir, name) < 0) {
		if (errno == ENOENT || errno == ENOTUNIQ)
			return 0;
		error_errno(err, "cannot read the user %s", name);
		return name_file(store, path, err);
	}
	if (config_parse(memory_reader_init(&memory, text.data, text.length), &fields, err) == 0 &&
	    take_fields(&fields, out))
		return 1;
	error_set(err, ERR_DAMAGED, "the file of the user %s is damaged", name);
	error_hint(err, "restore it from a backup, or correct it");
	return name_file(store, path, err);
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

int user_file_names(struct store *store, struct buffer *names, struct error *err)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	int dir = -1;

	if (store_directory(store, &dir, err) < 0)
		return -1;
	if (dir < 0)
		return 0;
	int more = directory_init(&entries, dir, USERS_PATH);

	while (more >= 0 && (more = directory_next(&entries)) > 0) {
		char name[NAME_SIZE] = "";

		if (!user_name_fault(entries.name) && text_copy(name, sizeof(name), entries.name))
			buffer_add(names, name, sizeof(name));
	}
	if (more < 0 && errno != ENOENT)
		return store_errno(store, err, "list the users in");
	if (buffer_check(names, err) < 0)
		return -1;
	if (names->length > 0)
		qsort(names->data, names->length / NAME_SIZE, NAME_SIZE, compare_names);
	return 0;
}

void users_lock_release(struct users_lock *lock)
{
	fd_close(&lock->file);
	fd_close(&lock->dir);
}

/* On a cluster filesystem, the lock of a directory holds on one host only. */
static int take_locks(struct users_lock *lock, struct store *store, const struct owner *owner)
{
	lock->dir = fs_open_directory(store->dir, USERS_PATH);
	if (lock->dir < 0)
		return -1;
	if (!store->options.shared)
		return flock(lock->dir, LOCK_EX);
	lock->file = fs_open_or_create(store->dir, PRIVATE_DIR "/users.lock", owner);
	return lock->file < 0 ? -1 : lock_byte(lock->file, 0, F_WRLCK, true);
}

int users_lock_take(struct users_lock *lock, struct store *store, struct error *err)
{
	struct stat status;

	if (store_admit_write(store, err) < 0 || store_prepare(store, err) < 0)
		return -1;
	if (sys_stat(store->dir, "", &status) < 0)
		return store_errno(store, err, "open");
	struct owner owner = owner_of(&status);

	if (fs_make_directory(store->dir, USERS_PATH, &owner) < 0 ||
	    fs_sync(store->dir, PRIVATE_DIR) < 0)
		return store_errno(store, err, "write to");
	return take_locks(lock, store, &owner) < 0 ? store_errno(store, err, "lock the users in")
						   : 0;
}

/* A name that ends with a dot is tried out, since some filesystems drop that. */
static int admit_name(int dir, const char *name, const struct owner *owner, struct error *err)
{
	if (names_check(NAMES_FOLDED, dir, name, NULL) == 0 &&
	    (!text_ends_with(name, ".") || names_try(dir, NEW_FILE_INFIX "name", name, owner) == 0))
		return 0;
	if (errno != ENOTUNIQ)
		return error_errno(err, "cannot save the user %s", name);
	return error_set(err, ERR_INVALID,
			 "cannot save the user %s: this filesystem takes that name for another",
			 name);
}

int user_file_write(int dir, const struct user *user, struct error *err)
{
	SCOPED(buffer) text = {0};
	struct stat status;

	buffer_printf(&text, "generation=%" PRIu64 "\ncreated=%" PRId64 "\nsince=%" PRId64 "\n",
		      user->generation, user->created, user->since);
	if (*user->email)
		buffer_printf(&text, "email=%s\n", user->email);
	if (*user->access_key)
		buffer_printf(&text, "access_key=%s\nsecret_key=%s\n", user->access_key,
			      user->secret_key);
	if (buffer_check(&text, err) < 0)
		return -1;
	if (sys_stat(dir, "", &status) < 0)
		return error_errno(err, "cannot save the user %s", user->name);
	struct owner owner = owner_of(&status);
	struct new_file file = {user->name, text.data, text.length, 0600, .keep_existing = false};

	if (admit_name(dir, user->name, &owner, err) < 0)
		return -1;
	int result = fs_install(dir, &file, &owner);

	if (result == 0)
		return 0;
	error_errno(err, "cannot save the user %s", user->name);
	return fs_note_doubt(result, err);
}
