#include "object/operation.h"

#include "object/guard.h"
#include "object/history.h"
#include "store/condition.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/natural.h"
#include "store/slot.h"

#include <errno.h>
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

static int plan_put(const struct operation *put, struct plan *plan, struct object_info *info,
		    struct error *err)
{
	struct step step = {RECORD_PUT, put->flags, put->key,	   put->staged,
			    info,	put->body,  put->body_size};

	if (fields_parse(put->fields, strlen(put->fields), info, NULL, err) < 0 ||
	    guard_ask_to_write(put->only_if.guard, plan, put->key, &info->meta, err) < 0 ||
	    plan_require(plan, put->key, &put->only_if, err) < 0)
		return -1;
	if (put->kind == OPERATION_RESTORE)
		return restore_plan(put, plan, &step, info, err);
	return put->kind == OPERATION_REWRITE ? plan_add(plan, &step, err)
					      : history_put(plan, &step, info, err);
}

int delete_unconfirmed(const struct bucket *bucket, const char *key, struct error *err)
{
	return error_set(err, ERR_ETAG_MISMATCH, "%s/%s is no longer as it was", bucket->name,
			 SHOWN(key));
}

static int plan_delete(const struct operation *delete, struct plan *plan, struct version *marker,
		       struct error *err)
{
	SCOPED(found) found = FOUND_INIT;
	const char *key = delete->key;
	const struct guard *guard = delete->only_if.guard;
	struct attempt attempt = {ATTEMPT_DELETE, .bypass_governance = delete->bypass_governance};
	bool plain = plan->settings.versioning == VERSIONING_OFF;
	int there = plan_lookup(plan, key, &found, NULL, err);

	/* A file that may not be read may still be removed. */
	if (there < 0 &&
	    !(plain && !guard && err->errnum == EACCES && condition_is_empty(&delete->only_if)))
		return -1;
	if (guard_ask(guard, key, there ? &found.info : NULL, attempt, err) < 0 ||
	    condition_check(&delete->only_if, plan->bucket, key, there ? &found.info : NULL, err) <
		    0 ||
	    (key_is_slot(key) &&
	     lock_check(plan, key, &found.info, delete->bypass_governance, err) < 0))
		return -1;
	if (delete->confirm &&
	    (there <= 0 || !delete->confirm(delete->context, &found.info, !key_is_slot(key))))
		return delete_unconfirmed(plan->bucket, key, err);
	/* A symlink is no object, but a delete removes it, and so it counts as being there. */
	there = there || natural_is_symlink(plan->bucket, key);
	if (!there && delete->must_exist)
		return object_missing(plan->bucket, key, err);
	/* Nothing changes, but the index may have a row for a file that was removed by hand. */
	if (!there && (plain || key_is_slot(key)))
		return plan_add(plan, &(struct step){.type = RECORD_ABSENT, .key = key}, err);
	return history_delete(plan, key, marker, err);
}

int operation_plan(const struct operation *operation, struct plan *plan, struct object_info *result,
		   struct error *err)
{
	object_info_release(result);
	if (operation->kind == OPERATION_DELETE)
		return plan_delete(operation, plan, &result->version, err);
	if (operation->kind == OPERATION_MOVE)
		return move_plan(operation, plan, result, err);
	if (operation->kind == OPERATION_EXPUNGE)
		return expunge_plan(operation, plan, err);
	return plan_put(operation, plan, result, err);
}
