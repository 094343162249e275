#include "object/txn.h"

#include "object/read.h"
#include "store/handle.h"
#include "store/info.h"
#include "store/reclaim.h"
#include "store/slot.h"

#include <assert.h>
#include <inttypes.h>
#include <objctl/clock.h>
#include <stdlib.h>
#include <string.h>

static int require_unchanged(struct plan *plan, const struct object *object, struct error *err)
{
	SCOPED(found) now = FOUND_INIT;
	int there = plan_lookup(plan, object->key, &now, NULL, err);

	if (there < 0)
		return -1;
	if (there && info_equal(&now.info, &object->found.info))
		return 0;
	return error_set(err, ERR_CHANGED, "%s/%s changed meanwhile", plan->bucket->name,
			 SHOWN(object->key));
}

struct reading {
	struct spool_reader operations;
	struct spool_reader made;
	struct buffer operation_memory;
	struct buffer made_memory;
};

static void reading_release(struct reading *reading)
{
	buffer_release(&reading->operation_memory);
	buffer_release(&reading->made_memory);
}

/* Returns 1, or 0 after the last. A file gives its put a name, and perhaps another time. */
static int read_operation(struct reading *reading, struct operation *out, struct error *err)
{
	int more =
		operation_load(out, &reading->operations.reader, &reading->operation_memory, err);

	if (more <= 0 || !out->lacks_file)
		return more;
	const char *body = out->body;
	size_t body_size = out->body_size;

	more = operation_load(out, &reading->made.reader, &reading->made_memory, err);
	assert(more != 0);
	out->body = body;
	out->body_size = body_size;
	return more;
}

static int plan_txn(struct change *change, struct plan *plan, struct error *err)
{
	struct txn *txn = CONTAINER_OF(change, struct txn, change);
	SCOPED(reading) reading = {0};
	struct operation operation;
	int more = 0;

	if (txn->replaces && require_unchanged(plan, txn->replaces, err) < 0)
		return -1;
	if (txn->count > 1 || txn->has_move)
		plan_check_ahead(plan);
	spool_reader_init(&reading.operations, &txn->spool);
	spool_reader_init(&reading.made, &txn->made);
	while ((more = read_operation(&reading, &operation, err)) > 0)
		if (operation_plan(&operation, plan, &txn->result, err) < 0)
			return operation.line ? error_prefix(err, "line %" PRIu64, operation.line)
					      : -1;
	return more;
}

int txn_new(struct txn **out, struct bucket *bucket, struct error *err)
{
	if (bucket_admit_write(bucket, err) < 0)
		return -1;
	struct txn *txn = calloc(1, sizeof(*txn));

	if (!txn) {
		error_no_memory(err);
		return -1;
	}
	change_init(&txn->change, bucket, plan_txn);
	txn->spool = txn->made = SPOOL_INIT(&txn->change.staging);
	*out = txn;
	return 0;
}

void txn_free(struct txn *txn)
{
	if (!txn)
		return;
	object_info_release(&txn->result);
	spool_release(&txn->spool);
	spool_release(&txn->made);
	change_release(&txn->change);
	free(txn);
}

uint64_t txn_count(const struct txn *txn)
{
	return txn->count;
}

bool txn_is_large(const struct txn *txn)
{
	return !spool_has_room(&txn->spool, 2 * INLINE_MAX);
}

void txn_set_line(struct txn *txn, uint64_t line)
{
	txn->line = line;
}

int txn_add(struct txn *txn, struct operation *operation, struct error *err)
{
	if (txn->count == TXN_OPERATIONS_MAX)
		return error_set(err, ERR_TOO_LARGE, "a transaction may have at most %d operations",
				 TXN_OPERATIONS_MAX);
	operation->line = txn->line;
	if (operation_save(operation, &txn->spool, err) < 0)
		return -1;
	txn->count++;
	txn->deletes += operation->kind == OPERATION_DELETE || operation->kind == OPERATION_EXPUNGE;
	return 0;
}

int info_init(struct object_info *info, const struct content *content, const struct meta *meta,
	      struct error *err)
{
	info->content = info->sealed = *content;
	info->modified = clock_now();
	return meta ? meta_copy(&info->meta, meta, err) : 0;
}

int put_request_check(const struct put_request *put, char key[KEY_SIZE], struct error *err)
{
	if (slot_of_ref(key, put->key, &(struct version_ref){.name = put->version_name}, err) < 0)
		return -1;
	return put->meta ? meta_check(put->meta, err) : 0;
}

static void describe_put(struct operation *put, const struct staged *staged,
			 const struct object_info *info, struct buffer *fields)
{
	fields_add_info(fields, info, FIELDS_ALL);
	put->key = staged->key;
	put->flags = staged->flags;
	put->staged = staged->name;
	put->fields = fields->data;
	put->body = staged->body.data;
	put->body_size = staged->body.length;
}

int txn_add_staged(struct txn *txn, struct operation *put, struct staged *staged,
		   struct object_info *info, struct error *err)
{
	SCOPED(buffer) fields = {0};

	put->lacks_file = txn->helper && !errand_is_busy(txn->helper) && staged_lacks_file(staged);
	txn->lacks_files = txn->lacks_files || put->lacks_file;
	if (!put->lacks_file && staged_finish(staged, info, err) < 0)
		return -1;
	describe_put(put, staged, info, &fields);
	if (buffer_check(&fields, err) < 0 || txn_add(txn, put, err) < 0)
		return -1;
	staged_keep(staged);
	return 0;
}

int txn_put_staged(struct txn *txn, struct staged *staged, struct object_info *info,
		   const struct condition *only_if, struct error *err)
{
	return txn_add_staged(txn, &(struct operation){.kind = OPERATION_PUT, .only_if = *only_if},
			      staged, info, err);
}

int txn_put(struct txn *txn, const struct put_request *put, struct object_info *out,
	    struct error *err)
{
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) info = {0};
	char key[KEY_SIZE];

	if (put_request_check(put, key, err) < 0 ||
	    staged_init(&body, &txn->change.staging, key, err) < 0)
		return -1;
	body.no_wait = put->no_wait;
	body.in_bulk = txn->helper != NULL;
	if (staged_receive(&body, put->body, put->expect, err) < 0 ||
	    info_init(&info, &body.content, put->meta, err) < 0 ||
	    txn_put_staged(txn, &body, &info, &put->only_if, err) < 0)
		return -1;
	info_move(out, &info);
	return 0;
}

int txn_delete(struct txn *txn, const struct delete_request *request, struct error *err)
{
	char key[KEY_SIZE];
	struct operation delete = {
		.kind = OPERATION_DELETE,
		.key = key,
		.only_if = request->only_if,
		.must_exist = request->must_exist,
		.bypass_governance = request->bypass_governance,
		.confirm = request->confirm,
		.context = request->context,
	};

	if (request->version.id)
		return error_set(err, ERR_INVALID,
				 "a transaction cannot delete a version by its id");
	return slot_of_ref(key, request->key, &request->version, err) < 0
		       ? -1
		       : txn_add(txn, &delete, err);
}

int txn_move(struct txn *txn, const struct move_request *move, struct error *err)
{
	struct operation operation = {
		.kind = OPERATION_MOVE,
		.key = move->key,
		.to = move->to,
		.only_if = move->only_if,
		.source_if = move->source_if,
		.access = move->access,
		.token = move->token,
	};

	if (key_check(move->key, err) < 0 || key_check(move->to, err) < 0 ||
	    move_token_check(move->token, err) < 0)
		return -1;
	txn->has_move = true;
	return txn_add(txn, &operation, err);
}

static int make_file(struct txn *txn, struct operation put, struct error *err)
{
	SCOPED(staged) body = STAGED_INIT;
	SCOPED(object_info) info = {0};
	SCOPED(buffer) fields = {0};

	if (fields_parse(put.fields, strlen(put.fields), &info, NULL, err) < 0 ||
	    staged_init(&body, &txn->change.staging, put.key, err) < 0)
		return -1;
	body.flags = put.flags;
	body.content = info.content;
	buffer_add(&body.body, put.body, put.body_size);
	if (buffer_check(&body.body, err) < 0 || staged_finish(&body, &info, err) < 0)
		return -1;
	describe_put(&put, &body, &info, &fields);
	put.body_size = 0;
	if (buffer_check(&fields, err) < 0 || operation_save(&put, &txn->made, err) < 0)
		return -1;
	staged_keep(&body);
	return 0;
}

static int make_lacking_files(struct txn *txn, struct error *err)
{
	SCOPED(buffer) memory = {0};
	struct spool_reader spooled;
	struct operation operation;
	int more = 0;

	spool_reader_init(&spooled, &txn->spool);
	while ((more = operation_load(&operation, &spooled.reader, &memory, err)) > 0)
		if (operation.lacks_file && make_file(txn, operation, err) < 0)
			return -1;
	return more;
}

int txn_commit(struct txn *txn, struct error *err)
{
	if (txn->lacks_files && make_lacking_files(txn, err) < 0)
		return -1;
	if (txn->count == 0)
		return 0;
	return (txn->deletes == txn->count ? reclaim_and_commit : change_commit)(&txn->change, err);
}

int txn_finish(struct txn *txn, struct object_info *out, struct error *err)
{
	if (txn_commit(txn, err) < 0)
		return -1;
	info_move(out, &txn->result);
	return 0;
}

int object_put(struct bucket *bucket, const struct put_request *put, struct object_info *out,
	       struct error *err)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, bucket, err) < 0 || txn_put(txn, put, NULL, err) < 0)
		return -1;
	return txn_finish(txn, out, err);
}
