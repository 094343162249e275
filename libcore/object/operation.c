#include "object/operation.h"

#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"

#include <string.h>

/*
 * A spooled operation is its size, the struct itself, and then what each of its
 * pointers that is not NULL points to, numbers first. Only this process reads it.
 */
struct pointers {
	const uint64_t **sizes[2];
	const int64_t **times[6];
	const char **strings[9];
};

static struct pointers pointers_of(struct operation *it)
{
	struct condition *a = &it->only_if;
	struct condition *b = &it->source_if;

	return (struct pointers){
		{&a->if_size, &b->if_size},
		{&a->if_modified_since, &a->if_unmodified_since, &a->if_modified_at,
		 &b->if_modified_since, &b->if_unmodified_since, &b->if_modified_at},
		{&it->key, &it->staged, &it->fields, &it->to, &it->token, &a->if_match,
		 &a->if_none_match, &b->if_match, &b->if_none_match},
	};
}

static void add_targets(struct buffer *out, const struct pointers *pointers)
{
	for (size_t i = 0; i < COUNT_OF(pointers->sizes); i++)
		if (*pointers->sizes[i])
			buffer_add(out, *pointers->sizes[i], sizeof(uint64_t));
	for (size_t i = 0; i < COUNT_OF(pointers->times); i++)
		if (*pointers->times[i])
			buffer_add(out, *pointers->times[i], sizeof(int64_t));
	for (size_t i = 0; i < COUNT_OF(pointers->strings); i++)
		if (*pointers->strings[i])
			buffer_add(out, *pointers->strings[i], strlen(*pointers->strings[i]) + 1);
}

static const void *take(const char **next, size_t size)
{
	*next += size;
	return *next - size;
}

/* Returns what follows them. */
static const char *point_to_targets(const struct pointers *pointers, const char *next)
{
	for (size_t i = 0; i < COUNT_OF(pointers->sizes); i++)
		if (*pointers->sizes[i])
			*pointers->sizes[i] = take(&next, sizeof(uint64_t));
	for (size_t i = 0; i < COUNT_OF(pointers->times); i++)
		if (*pointers->times[i])
			*pointers->times[i] = take(&next, sizeof(int64_t));
	for (size_t i = 0; i < COUNT_OF(pointers->strings); i++)
		if (*pointers->strings[i])
			*pointers->strings[i] = take(&next, strlen(next) + 1);
	return next;
}

int operation_save(const struct operation *operation, struct spool *spool, struct error *err)
{
	SCOPED(buffer) head = {0};
	struct operation copy = *operation;
	struct pointers pointers = pointers_of(&copy);
	uint64_t start = spool_size(spool);
	uint64_t size = 0;

	buffer_add(&head, &size, sizeof(size));
	buffer_add(&head, &copy, sizeof(copy));
	add_targets(&head, &pointers);
	if (buffer_check(&head, err) < 0)
		return -1;
	size = head.length - sizeof(size) + operation->body_size;
	memcpy(head.data, &size, sizeof(size));
	if (spool_add(spool, head.data, head.length, err) == 0 &&
	    spool_add(spool, operation->body, operation->body_size, err) == 0)
		return 0;
	spool_truncate(spool, start);
	return -1;
}

int operation_load(struct operation *operation, struct reader *spooled, struct buffer *memory,
		   struct error *err)
{
	uint64_t size = 0;
	ssize_t count = reader_fill(spooled, &size, sizeof(size), err);

	if (count <= 0)
		return (int)count;
	char *bytes = buffer_reserve(memory, size);

	if (!bytes)
		return error_no_memory(err);
	if (reader_fill(spooled, bytes, size, err) < 0)
		return -1;
	memcpy(operation, bytes, sizeof(*operation));
	struct pointers pointers = pointers_of(operation);

	operation->body = point_to_targets(&pointers, bytes + sizeof(*operation));
	return 1;
}

static int plan_put(const struct operation *put, struct plan *plan, struct error *err)
{
	SCOPED(object_info) info = {0};
	struct step step = {RECORD_PUT, put->flags, put->key,	   put->staged,
			    &info,	put->body,  put->body_size};

	if (plan_require(plan, put->key, &put->only_if, err) < 0 ||
	    fields_parse(put->fields, strlen(put->fields), &info, NULL, err) < 0)
		return -1;
	return plan_add(plan, &step, err);
}

/* A symlink is no object, but a delete removes it, and so it counts as being there. */
static bool is_symlink(const struct bucket *bucket, const char *key)
{
	char directory[KEY_SIZE];
	const char *name = path_split(key, directory);
	SCOPED_FD parent = key_is_path(key) ? fs_reach(bucket->dir, directory, NULL) : -1;
	struct stat status;

	return parent >= 0 && sys_stat(parent, name, &status) == 0 && S_ISLNK(status.st_mode);
}

static int plan_delete(const struct operation *delete, struct plan *plan, struct error *err)
{
	SCOPED(found) found = FOUND_INIT;

	if (delete->must_exist || !condition_is_empty(&delete->only_if)) {
		int there = plan_lookup(plan, delete->key, &found, NULL, err);

		if (there < 0 || condition_check(&delete->only_if, plan->bucket, delete->key,
						 there ? &found.info : NULL, err) < 0)
			return -1;
		if (!there && delete->must_exist && !is_symlink(plan->bucket, delete->key))
			return object_missing(plan->bucket, delete->key, err);
	}
	return plan_add(plan, &(struct step){.type = RECORD_DELETE, .key = delete->key}, err);
}

int operation_plan(const struct operation *operation, struct plan *plan, struct object_info *moved,
		   struct error *err)
{
	if (operation->kind == OPERATION_PUT)
		return plan_put(operation, plan, err);
	if (operation->kind == OPERATION_DELETE)
		return plan_delete(operation, plan, err);
	return move_plan(operation, plan, moved, err);
}
