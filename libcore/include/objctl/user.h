/*
 * The store's users. Nothing about them is cached, so a change is in force at
 * once in every process. Changes are durable, and fail in safe mode.
 */
#pragma once

#include <objctl/digest.h>
#include <objctl/store.h>

#define ACCESS_KEY_ROOT "root"
#define USER_NAME_MAX 64
#define USER_EMAIL_MAX 254
#define ACCESS_KEY_SIZE (USER_NAME_MAX + 1 + HEX_SIZE(8))
#define TOKEN_SIZE HEX_SIZE(32)

/*
 * An id is what owns things and is granted them: ACCESS_KEY_ROOT, or a user's
 * name, with "#N" after it for the Nth user to have had that name.
 */
#define USER_ID_SIZE (USER_NAME_MAX + 22)

struct user {
	char name[USER_NAME_MAX + 1];
	char id[USER_ID_SIZE];
	char email[USER_EMAIL_MAX + 1]; /* may be empty */
	char access_key[ACCESS_KEY_SIZE];
	char secret_key[TOKEN_SIZE];
	int64_t created;
	uint64_t generation; /* the N of the id */
	int64_t since;	     /* a policy older than this means an earlier user by the name */
};

struct user_request {
	const char *name;
	const char *email; /* may be NULL */
	bool inherit;	   /* take the place of the removed user of that name */
};

/* Fails with ERR_USER_EXISTS if the name or the address is taken, or with ERR_INVALID. */
MUST_CHECK int user_add(struct store *store, const struct user_request *request, struct user *out,
			struct error *err);

/* These fail with ERR_NO_USER. */
MUST_CHECK int user_find(struct store *store, const char *name, struct user *out,
			 struct error *err);
MUST_CHECK int user_find_by_email(struct store *store, const char *email, struct user *out,
				  struct error *err);
MUST_CHECK int user_find_by_access_key(struct store *store, const char *access_key,
				       struct user *out, struct error *err);
/* Replaces both keys. */
MUST_CHECK int user_rotate(struct store *store, const char *name, struct user *out,
			   struct error *err);
/* What the user owned stays, and is root's to give away. */
MUST_CHECK int user_remove(struct store *store, const char *name, struct error *err);

/* Returns 0, or -1 to fail the listing. */
typedef int user_visit(void *context, const struct user *user, struct error *err);

/* In byte order of names. A file that cannot be read is warned of, and hides no other. */
MUST_CHECK int user_list(struct store *store, user_visit *visit, void *context, struct error *err);

#define USER_TOKEN_SIZE (ACCESS_KEY_SIZE + TOKEN_SIZE)
/* The user's bearer token. Returns `out`. */
char *user_token(char out[USER_TOKEN_SIZE], const struct user *user);

/* The name in an id. Returns `out`. */
char *user_id_name(char out[USER_NAME_MAX + 1], const char *id);
/* The id of a user's name, or of root's. Fails with ERR_NO_USER. */
MUST_CHECK int user_id_of(struct store *store, const char *name, char out[USER_ID_SIZE],
			  struct error *err);
/* Returns 1 for root's id or a present user's, else 0. */
MUST_CHECK int user_id_exists(struct store *store, const char *id, struct error *err);
