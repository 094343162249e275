/* Files and directories outside the store. */
#pragma once

#include "frame/cli.h"

#include <objctl/object.h>
#include <sys/stat.h>

/* -1 is none. */
struct descriptor {
	int fd;
};

void descriptor_release(struct descriptor *descriptor);
/* Closes the one that it holds, and takes `fd`. Keeps errno. Returns `fd`. */
int descriptor_reset(struct descriptor *descriptor, int fd);

/* An error with errno's text and no hint, for the library's hints are about the store. */
int local_error(struct error *err, const char *action, const char *path);

bool local_same_file(const struct stat *a, const struct stat *b);
/* Whether the directory is the store's own, or that of its indexes. */
bool local_is_store(const struct cli *cli, const struct stat *directory);
/* Whether the directory is one of those, or lies under one. */
bool local_within_store(const struct cli *cli, int directory);

/*
 * Whether `path` can name a file under a directory: no component is empty, "."
 * or "..", or too long. One trailing slash is allowed.
 */
bool local_path_is_plain(const char *path);

/*
 * Whether a regular file of `size` bytes holds exactly what the object does.
 * Times can lie and checksums can collide, so it compares the bytes, which also
 * shows up a damaged object. A failure to read either one is a difference.
 */
bool local_matches_object(int fd, uint64_t size, struct object *object);

#define EXIT_TEXT_SIZE 96

/* What a status from waitpid says of a process, such as "exited with status 1". */
const char *local_exit_text(char out[EXIT_TEXT_SIZE], int status);
