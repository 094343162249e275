/* Where a key's files are, relative to its bucket's directory. */
#pragma once

#include <objctl/meta.h>

#define PRIVATE_DIR ".objctl"
#define HASHED_DIR PRIVATE_DIR "/keys"
#define SIDECAR_DIR PRIVATE_DIR "/meta"
#define VERSIONS_DIR PRIVATE_DIR "/versions"
/* Room for any key of the store, the slots of versions included: see slot.h. */
#define KEY_SIZE (2 * KEY_MAX + VERSION_NAME_MAX + 8)
#define SLOT_MARK '\xff'

static inline bool key_is_slot(const char *key)
{
	return *key == SLOT_MARK;
}

/* DIR/hh/HASH, where HASH is the key's SHA-256 and hh its first two digits. */
struct key_paths {
	char hashed[sizeof(VERSIONS_DIR "/hh/") + 64];
	char sidecar[sizeof(SIDECAR_DIR "/hh/") + 64];
};

void key_paths_init(struct key_paths *paths, const char *key);

/* Whether the key is a path and then a slash, which `directory` is set to without the slash. */
bool key_is_directory(const char *key, char directory[KEY_SIZE]);

/* Copies the directory part of `path`, or ".", to `parent`, which may be `path`, and returns the
 * last name. */
const char *path_split(const char *path, char parent[KEY_SIZE]);
/* Nothing is below "". */
bool path_is_below(const char *path, const char *directory);
