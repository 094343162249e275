#include "store/key.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

int key_check(const char *key, struct error *err)
{
	size_t length = strlen(key);

	if (length == 0)
		return error_set(err, ERR_INVALID_KEY, "the key is empty");
	if (length > KEY_MAX)
		return error_set(err, ERR_KEY_TOO_LONG,
				 "the key is %zu bytes long, and the limit is %d", length, KEY_MAX);
	if (!utf8_valid(key, length))
		return error_set(err, ERR_INVALID_KEY, "the key is not valid UTF-8");
	return 0;
}

static bool name_is(const char *name, size_t length, const char *word)
{
	return length == strlen(word) && memcmp(name, word, length) == 0;
}

bool key_is_path(const char *key)
{
	if (key_is_slot(key))
		return false;
	for (const char *name = key;; name++) {
		size_t length = strcspn(name, "/");

		if (length == 0 || length > NAME_MAX || name_is(name, length, ".") ||
		    name_is(name, length, "..") ||
		    (name == key && name_is(name, length, PRIVATE_DIR)))
			return false;
		name += length;
		if (*name == '\0')
			return true;
	}
}

bool key_is_directory(const char *key, char directory[KEY_SIZE])
{
	if (!text_ends_with(key, "/") || !text_copy(directory, KEY_SIZE, key))
		return false;
	directory[strlen(directory) - 1] = '\0';
	return key_is_path(directory);
}

void key_paths_init(struct key_paths *paths, const char *key)
{
	struct digest digest = digest_of(DIGEST_SHA256, key, strlen(key));
	char hash[HEX_SIZE(DIGEST_MAX)];

	digest_hex(hash, &digest);
	(void)snprintf(paths->hashed, sizeof(paths->hashed), "%s/%.2s/%s",
		       key_is_slot(key) ? VERSIONS_DIR : HASHED_DIR, hash, hash);
	(void)snprintf(paths->sidecar, sizeof(paths->sidecar), SIDECAR_DIR "/%.2s/%s", hash, hash);
}

bool path_is_below(const char *path, const char *directory)
{
	return *directory && text_starts_with(path, directory) && path[strlen(directory)] == '/';
}

const char *path_split(const char *path, char parent[KEY_SIZE])
{
	const char *slash = strrchr(path, '/');

	if (!slash) {
		text_copy(parent, KEY_SIZE, ".");
		return path;
	}
	size_t length = smaller((size_t)(slash - path), KEY_SIZE - 1);

	memmove(parent, path, length);
	parent[length] = '\0';
	return slash + 1;
}
