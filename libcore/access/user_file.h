/*
 * DATA/.objctl/users/NAME: NAME=value lines, mode 0600.
 *
 * 1. A file is replaced whole, so a reader takes no lock.
 * 2. A writer holds the lock of the directory from its reading to its writing.
 * 3. A removed user's file stays, without keys, so that no id is given out twice.
 */
#pragma once

#include "base/fs.h"

#include <objctl/user.h>

#define USERS_DIR "users"

/* The rule that a user's name breaks, or NULL. */
const char *user_name_fault(const char *name);
/* Sets `id` from `name` and `generation`. */
void user_set_id(struct user *user);

/* Returns 1, or 0 if there is no file. A removed user has an empty access key. */
MUST_CHECK int user_file_read(struct store *store, const char *name, struct user *out,
			      struct error *err);
/* Adds the name of each file, in byte order and USER_NAME_MAX + 1 bytes apart. */
MUST_CHECK int user_file_names(struct store *store, struct buffer *names, struct error *err);

struct users_lock {
	int dir;
	int file; /* in a shared store */
};

#define USERS_LOCK_INIT ((struct users_lock){.dir = -1, .file = -1})

/* Opens the directory, made if need be, and keeps other writers out until it is released. */
MUST_CHECK int users_lock_take(struct users_lock *lock, struct store *store, struct error *err);
void users_lock_release(struct users_lock *lock);
MUST_CHECK int user_file_write(int dir, const struct user *user, struct error *err);
