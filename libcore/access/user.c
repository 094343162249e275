#include "access/user_file.h"
#include "store/handle.h"

#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* An access key is the name, this mark and random digits. No bucket's name has the mark. */
#define KEY_MARK '_'
#define KEY_BYTES 8
#define SECRET_BYTES 20

static int no_user(const char *name, struct error *err)
{
	return error_set(err, ERR_NO_USER, "there is no user \"%.300s\"", name);
}

int user_find(struct store *store, const char *name, struct user *out, struct error *err)
{
	if (user_file_read(store, name, out, err) < 0)
		return -1;
	return *out->access_key ? 0 : no_user(name, err);
}

int user_find_by_access_key(struct store *store, const char *access_key, struct user *out,
			    struct error *err)
{
	const char *mark = strrchr(access_key, KEY_MARK);
	char name[USER_NAME_MAX + 1];

	text_copy(name, smaller(sizeof(name), mark ? (size_t)(mark - access_key) + 1 : 1),
		  access_key);
	if (user_file_read(store, name, out, err) < 0)
		return -1;
	if (!*out->access_key || !secret_equal(out->access_key, access_key))
		return error_set(err, ERR_NO_USER, "there is no such access key");
	return 0;
}

int user_list(struct store *store, user_visit *visit, void *context, struct error *err)
{
	SCOPED(buffer) names = {0};
	struct user user;

	if (user_file_names(store, &names, err) < 0)
		return -1;
	for (size_t at = 0; at < names.length; at += USER_NAME_MAX + 1) {
		if (user_file_read(store, names.data + at, &user, err) < 0) {
			if (err->code != ERR_DAMAGED)
				return -1;
			store_warn(store, err);
		} else if (*user.access_key && visit(context, &user, err) < 0) {
			return -1;
		}
	}
	return 0;
}

struct email_search {
	const char *email;
	struct user *found;
};

static int match_email(void *context, const struct user *user, struct error *err)
{
	struct email_search *search = context;

	(void)err;
	if (*user->email && strcasecmp(user->email, search->email) == 0)
		*search->found = *user;
	return 0;
}

int user_find_by_email(struct store *store, const char *email, struct user *out, struct error *err)
{
	*out = (struct user){0};
	if (user_list(store, match_email, &(struct email_search){email, out}, err) < 0)
		return -1;
	if (!*out->name)
		return error_set(err, ERR_NO_USER, "no user has the address \"%.300s\"", email);
	return 0;
}

static bool is_address(const char *email)
{
	const char *at = strchr(email, '@');

	for (const char *byte = email; *byte; byte++)
		if ((unsigned char)*byte <= ' ' || *byte == 0x7f || strchr("\"',", *byte))
			return false;
	return at && at > email && at[1] && strlen(email) <= USER_EMAIL_MAX &&
	       utf8_valid(email, strlen(email));
}

static int check_request(const struct user_request *request, struct error *err)
{
	const char *fault = user_name_fault(request->name);

	if (fault)
		return error_set(err, ERR_INVALID, "\"%.100s\" is not a valid user name: %s",
				 request->name, fault);
	if (request->email && !is_address(request->email))
		return error_set(err, ERR_INVALID,
				 "\"%.300s\" is not an email address of up to %d bytes",
				 request->email, USER_EMAIL_MAX);
	return 0;
}

static int check_email_free(struct store *store, const char *email, struct error *err)
{
	struct user holder;

	if (user_find_by_email(store, email, &holder, err) < 0)
		return err->code == ERR_NO_USER ? 0 : -1;
	error_set(err, ERR_USER_EXISTS, "the user %s has the address %s", holder.name, email);
	return error_hint(err, "an address names one user in a grant, so choose another");
}

static int save_with_new_keys(int dir, struct user *user, struct error *err)
{
	uint8_t random[KEY_BYTES + SECRET_BYTES];
	char *end = stpcpy(user->access_key, user->name);

	if (random_bytes(random, sizeof(random), err) < 0)
		return -1;
	*end++ = KEY_MARK;
	hex_encode(end, random, KEY_BYTES);
	hex_encode(user->secret_key, random + KEY_BYTES, SECRET_BYTES);
	return user_file_write(dir, user, err);
}

/* `user` is what the name's file says, if there is one. */
static int succeed(struct user *user, const struct user_request *request, struct error *err)
{
	if (*user->access_key)
		return error_set(err, ERR_USER_EXISTS, "the user %s already exists", user->name);
	if (request->inherit && user->generation == 0)
		return error_set(err, ERR_NO_USER, "no removed user was called %s", request->name);
	user->created = clock_now();
	if (!request->inherit && user->generation++ > 0)
		user->since = user->created;
	text_copy(user->email, sizeof(user->email), request->email ? request->email : "");
	user_set_id(user);
	return 0;
}

int user_add(struct store *store, const struct user_request *request, struct user *out,
	     struct error *err)
{
	if (check_request(request, err) < 0)
		return -1;
	SCOPED(users_lock) lock = USERS_LOCK_INIT;

	if (users_lock_take(&lock, store, err) < 0 ||
	    user_file_read(store, request->name, out, err) < 0 || succeed(out, request, err) < 0 ||
	    (request->email && check_email_free(store, request->email, err) < 0))
		return -1;
	return save_with_new_keys(lock.dir, out, err);
}

int user_rotate(struct store *store, const char *name, struct user *out, struct error *err)
{
	SCOPED(users_lock) lock = USERS_LOCK_INIT;

	if (users_lock_take(&lock, store, err) < 0 || user_find(store, name, out, err) < 0)
		return -1;
	return save_with_new_keys(lock.dir, out, err);
}

int user_remove(struct store *store, const char *name, struct error *err)
{
	SCOPED(users_lock) lock = USERS_LOCK_INIT;
	struct user user;

	if (users_lock_take(&lock, store, err) < 0 || user_find(store, name, &user, err) < 0)
		return -1;
	*user.email = *user.access_key = *user.secret_key = '\0';
	return user_file_write(lock.dir, &user, err);
}

char *user_token(char out[USER_TOKEN_SIZE], const struct user *user)
{
	(void)snprintf(out, USER_TOKEN_SIZE, "%s:%s", user->access_key, user->secret_key);
	return out;
}

char *user_id_name(char out[USER_NAME_MAX + 1], const char *id)
{
	text_copy(out, smaller(USER_NAME_MAX, strcspn(id, "#")) + 1, id);
	return out;
}

int user_id_of(struct store *store, const char *name, char out[USER_ID_SIZE], struct error *err)
{
	struct user user = {.id = ACCESS_KEY_ROOT};

	if (strcmp(name, ACCESS_KEY_ROOT) != 0 && user_find(store, name, &user, err) < 0)
		return -1;
	text_copy(out, USER_ID_SIZE, user.id);
	return 0;
}

int user_id_exists(struct store *store, const char *id, struct error *err)
{
	char name[USER_NAME_MAX + 1], present[USER_ID_SIZE];

	if (user_id_of(store, user_id_name(name, id), present, err) < 0)
		return err->code == ERR_NO_USER ? 0 : -1;
	return strcmp(present, id) == 0;
}
