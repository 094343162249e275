/* The root token: the configured one, or that in DATA/.objctl/root-token. */
#include "store/handle.h"
#include "store/placeholder.h"

#include <errno.h>
#include <string.h>

#define ROOT_TOKEN_FILE "root-token"

static int accept_token(char out[ROOT_TOKEN_SIZE], const char *token, struct error *err)
{
	for (const char *byte = token; *byte; byte++)
		if ((unsigned char)*byte <= ' ' || *byte == 0x7f)
			return error_set(err, ERR_USAGE,
					 "the root token has a space or a control character");
	if (!*token || !text_copy(out, ROOT_TOKEN_SIZE, token))
		return error_set(err, ERR_USAGE, "the root token must be 1 to %d bytes long",
				 ROOT_TOKEN_SIZE - 1);
	return 0;
}

static int refuse_placeholder(const char *token, struct error *err)
{
	if (!placeholder_in(token, true))
		return 0;
	error_set(err, ERR_USAGE,
		  "it has a variable or a command in it, which objctl does not expand");
	return error_hint(err, "write the token itself there, or remove the file to get a new one");
}

static int generate(struct store *store, bool keep_existing, struct error *err)
{
	uint8_t random[32];
	char text[HEX_SIZE(sizeof(random))];
	struct new_file file = {ROOT_TOKEN_FILE, text, sizeof(text), 0600, keep_existing};

	if (store_prepare(store, err) < 0 || random_bytes(random, sizeof(random), err) < 0)
		return -1;
	hex_encode(text, random, sizeof(random));
	text[sizeof(text) - 1] = '\n';
	return store_install(store, &file, err);
}

/* Returns 1, or 0 if there is no file. */
static int look_at_file(struct store *store, struct stat *file, struct error *err)
{
	int dir = -1;

	if (store_directory(store, &dir, err) < 0)
		return -1;
	if (dir < 0)
		return 0;
	if (glance_stat(&store->root_token_glance, dir, PRIVATE_DIR "/" ROOT_TOKEN_FILE, file) == 0)
		return 1;
	if (errno == ENOENT)
		return 0;
	error_errno(err, "cannot read it");
	return store_name_file(store, ROOT_TOKEN_FILE, err);
}

static bool recall(struct store *store, const struct stat *file, char out[ROOT_TOKEN_SIZE])
{
	pthread_mutex_lock(&store->setup);
	bool known = stat_same_state(file, &store->root_token_file) &&
		     stat_changed(file) == stat_changed(&store->root_token_file);

	memcpy(out, store->root_token, ROOT_TOKEN_SIZE);
	pthread_mutex_unlock(&store->setup);
	return known && *out;
}

/* `file` was looked at first, so a token that replaces it meanwhile is read again next time. */
static int load(struct store *store, const struct stat *file, char out[ROOT_TOKEN_SIZE],
		struct error *err)
{
	SCOPED(buffer) text = {0};
	char *word = NULL;

	if (store_read_word(store, store->dir, ROOT_TOKEN_FILE, &text, &word, err) < 0)
		return -1;
	if (accept_token(out, word ? word : "", err) < 0 || refuse_placeholder(out, err) < 0)
		return store_name_file(store, ROOT_TOKEN_FILE, err);
	pthread_mutex_lock(&store->setup);
	text_copy(store->root_token, ROOT_TOKEN_SIZE, out);
	store->root_token_file = *file;
	pthread_mutex_unlock(&store->setup);
	return 0;
}

int store_root_token(struct store *store, char out[ROOT_TOKEN_SIZE], struct error *err)
{
	struct stat file = {0};

	if (store->options.root_token)
		return accept_token(out, store->options.root_token, err);
	int found = look_at_file(store, &file, err);

	if (found < 0 ||
	    (!found && (generate(store, true, err) < 0 || look_at_file(store, &file, err) < 0)))
		return -1;
	return recall(store, &file, out) ? 0 : load(store, &file, out, err);
}

int store_rotate_root_token(struct store *store, struct error *err)
{
	if (store->options.root_token) {
		error_set(err, ERR_INVALID, "the root token is set by OBJECTS_ROOT_TOKEN");
		return error_hint(err, "change that setting and restart the server");
	}
	return store_admit_write(store, err) < 0 ? -1 : generate(store, false, err);
}
