#include "shared/numbered.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define DIGITS 6

/* The last extension, with a ".tar" before it; or the empty end. */
static const char *find_extension(const char *name)
{
	const char *dot = strrchr(name + 1, '.');
	size_t tar = strlen(".tar");

	if (!dot)
		return name + strlen(name);
	return dot > name + tar && strncasecmp(dot - tar, ".tar", tar) == 0 ? dot - tar : dot;
}

/* 0 unless `other` is a numbered form of `name`. */
static uint64_t number_in(const char *other, const char *name)
{
	const char *extension = find_extension(name);
	size_t stem = (size_t)(extension - name);
	char digits[DIGITS + 1];
	uint64_t number = 0;

	if (strlen(other) != strlen(name) + 1 + DIGITS || strncmp(other, name, stem) != 0 ||
	    other[stem] != '.' || !text_ends_with(other, extension))
		return 0;
	text_copy(digits, sizeof(digits), other + stem + 1);
	return number_parse(digits, &number) ? number : 0;
}

/* Not the first that is free, since earlier ones may have been moved away. */
static uint64_t highest_number(const struct target *target)
{
	struct dirent **entries = NULL;
	int count = scandirat(target->directory.fd, ".", &entries, NULL, NULL);
	uint64_t highest = 0;

	for (int i = 0; i < count; i++) {
		highest = larger(highest, number_in(entries[i]->d_name, target->name));
		free(entries[i]);
	}
	free(entries);
	return highest;
}

/* With a link, the plain name is never missing. Some filesystems have none. */
static int add_name(int directory, const char *name, const char *numbered)
{
	struct stat status;

	if (linkat(directory, name, directory, numbered, 0) == 0)
		return 0;
	if (fstatat(directory, numbered, &status, AT_SYMLINK_NOFOLLOW) < 0)
		return errno == ENOENT ? renameat(directory, name, directory, numbered) : -1;
	errno = EEXIST;
	return -1;
}

int numbered_keep(const struct target *target, struct buffer *name, struct error *err)
{
	const char *extension = find_extension(target->name);
	uint64_t number = highest_number(target);
	int result = 0;

	do {
		buffer_resize(name, 0);
		buffer_printf(name, "%.*s.%0*" PRIu64 "%s", (int)(extension - target->name),
			      target->name, DIGITS, ++number, extension);
		if (buffer_check(name, err) < 0)
			return -1;
		result = add_name(target->directory.fd, target->name, name->data);
	} while (result < 0 && errno == EEXIST);
	if (result < 0)
		return local_error(err, "keep the earlier archive as", name->data);
	return target_sync_directory(target, err);
}
