#include "maintain/archive/secrets.h"

#include "access/user_file.h"
#include "maintain/archive/line.h"
#include "store/handle.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>

#define ROOT_TOKEN "root-token"
#define SECRET_MAX (64 * KIB)

int private_directory_make(struct store *store, const char *name, struct owner *owner,
			   struct error *err)
{
	struct stat status;

	if (store_prepare(store, err) < 0)
		return -1;
	SCOPED_FD parent = fs_open_directory(store->dir, PRIVATE_DIR);

	if (parent < 0 || sys_stat(parent, "", &status) < 0)
		return store_errno(store, err, "open");
	*owner = owner_of(&status);
	int made = fs_make_directory(parent, name, owner);
	int fd = made < 0 || (made && sys_fsync(parent) < 0) ? -1 : fs_open_directory(parent, name);

	return fd < 0 ? store_errno(store, err, "write to") : fd;
}

static bool is_user_file(const char *name)
{
	return *name && *name != '.' && !strchr(name, '/') && !strstr(name, NEW_FILE_INFIX);
}

static int collect_file(struct store *store, const char *name, struct pairs *out, struct error *err)
{
	SCOPED(buffer) path = {0};
	SCOPED(buffer) bytes = {0};

	buffer_printf(&path, PRIVATE_DIR "/%s", name);
	if (fs_read_file(store->dir, buffer_text(&path), &bytes, SECRET_MAX) < 0)
		return errno == ENOENT ? 0 : store_errno(store, err, "read the secrets in");
	return pairs_set_bytes(out, name, &bytes, err);
}

static int collect_users(struct store *store, struct pairs *out, struct error *err)
{
	SCOPED(directory) users = DIRECTORY_INIT;
	int more = directory_init(&users, store->dir, PRIVATE_DIR "/" USERS_DIR);

	while (more >= 0 && (more = directory_next(&users)) > 0) {
		SCOPED(buffer) name = {0};

		buffer_printf(&name, USERS_DIR "/%s", users.name);
		if (users.type == DT_REG && is_user_file(users.name) &&
		    (buffer_check(&name, err) < 0 || collect_file(store, name.data, out, err) < 0))
			return -1;
	}
	return more < 0 && errno != ENOENT ? store_errno(store, err, "list the users in") : 0;
}

int secrets_collect(struct store *store, struct pairs *out, struct error *err)
{
	SCOPED(buffer) text = {0};
	char token[ROOT_TOKEN_SIZE];
	int dir = -1;

	if (store_root_token(store, token, err) < 0 || store_directory(store, &dir, err) < 0)
		return -1;
	buffer_printf(&text, "%s\n", token);
	if (buffer_check(&text, err) < 0 || pairs_set_bytes(out, ROOT_TOKEN, &text, err) < 0)
		return -1;
	return dir < 0 ? 0 : collect_users(store, out, err);
}

/* `value` NULL removes it. */
static int put_secret(struct store *store, const char *path, const char *value, struct error *err)
{
	SCOPED(buffer) bytes = {0};
	bool is_user = text_starts_with(path, USERS_DIR "/");
	const char *name = is_user ? path + strlen(USERS_DIR "/") : path;
	struct owner owner;

	if (is_user ? !is_user_file(name) : strcmp(name, ROOT_TOKEN) != 0)
		return error_set(err, ERR_INVALID, "the archive has the unknown secret '%s'", path);
	if (value && bytes_from_base64(&bytes, value, err) < 0)
		return -1;
	SCOPED_FD dir = private_directory_make(store, is_user ? USERS_DIR : ".", &owner, err);
	struct new_file file = {name, bytes.data, bytes.length, 0600, .keep_existing = false};

	if (dir < 0)
		return -1;
	if (value ? fs_install(dir, &file, &owner) < 0
		  : sys_unlink(dir, name) < 0 || sys_fsync(dir) < 0)
		return store_errno(store, err, "write the secrets in");
	return 0;
}

static bool has_same(const struct pairs *a, const struct pairs *b, const char *name)
{
	const char *left = pairs_get(a, name);
	const char *right = pairs_get(b, name);

	return left && right && secret_equal(left, right);
}

int secrets_restore(struct store *store, const struct pairs *secrets, enum secrets_manner manner,
		    struct error *err)
{
	SCOPED(pairs) own = {0};

	if (store_prepare(store, err) < 0 || collect_file(store, ROOT_TOKEN, &own, err) < 0 ||
	    collect_users(store, &own, err) < 0)
		return -1;
	bool follows = manner == SECRETS_FOLLOW && has_same(&own, secrets, ROOT_TOKEN);
	bool may_write = own.count == 0 || follows || manner == SECRETS_REPLACE;

	for (size_t i = 0; i < secrets->count; i++) {
		const struct pair *secret = &secrets->items[i];

		if (has_same(&own, secrets, secret->name))
			continue;
		if (!may_write)
			return 0;
		if (put_secret(store, secret->name, secret->value, err) < 0)
			return -1;
	}
	for (size_t i = 0; follows && i < own.count; i++)
		if (!pairs_get(secrets, own.items[i].name) &&
		    put_secret(store, own.items[i].name, NULL, err) < 0)
			return -1;
	return 1;
}
