/* A client that makes random calls, and writes down what it asked and was told. */
#include "history.h"

#include "support/fixture.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

/* Whichever comes second has no natural path. */
static const char *const names[2] = {"folder/key", "folder/key/below"};

struct client {
	uint64_t dice;
	struct error err;
	const char *body;
	struct memory_reader memory;
	/* What it last read or wrote of each key. No two bodies are alike, so these go together. */
	struct value values[2];
	char etags[2][ETAG_SIZE];
};

static struct value value_of(const char *bytes, size_t size)
{
	return (struct value){(uint32_t)size, crc32c_add(0, bytes, size)};
}

static void remember(struct client *client, unsigned key, const struct content *content)
{
	client->values[key] = (struct value){(uint32_t)content->size, content->crc};
	text_copy(client->etags[key], ETAG_SIZE, content->etag);
}

static struct put_request put_to(struct client *client, unsigned key, bool conditional)
{
	struct put_request put = {
		.key = names[key],
		.body = memory_reader_init(&client->memory, client->body, strlen(client->body))};

	if (conditional && client->values[key].size > 0)
		put.only_if.if_match = client->etags[key];
	else if (conditional)
		put.only_if.if_none_match = "*";
	return put;
}

static int call_get(struct client *client, struct call *call)
{
	OWNED(object) object = NULL;
	SCOPED(buffer) body = {0};

	remember(client, call->key, &(struct content){0});
	if (object_open(&object, box, names[call->key], &client->err) < 0)
		return client->err.code == ERR_NO_OBJECT ? 0 : -1;
	const struct content *content = &object_info(object)->content;

	if (reader_collect(object_read(object, 0, content->size), &body, GIB, &client->err) < 0)
		return -1;
	call->seen[call->key] = value_of(body.data, body.length);
	remember(client, call->key, content);
	return 0;
}

static int note_size(void *context, const struct list_entry *entry, struct error *err)
{
	struct call *call = context;

	(void)err;
	call->seen[strcmp(entry->key, names[0]) != 0].size = (uint32_t)entry->size;
	return 0;
}

static int call_list(struct client *client, struct call *call)
{
	return object_list(box, &(struct list_query){0}, note_size, call, NULL, &client->err);
}

static int call_write(struct client *client, struct call *call)
{
	SCOPED(object_info) info = {0};
	uint64_t position = call->expected.size;
	struct append_request append = {.put = put_to(client, call->key, call->kind == CALL_SWAP),
					.position = &position};
	int result = call->kind == CALL_APPEND ? object_append(box, &append, &info, &client->err)
					       : object_put(box, &append.put, &info, &client->err);

	if (result == 0)
		remember(client, call->key, &info.content);
	else if (client->err.code == ERR_WRONG_POSITION)
		call->seen[call->key].size = (uint32_t)client->err.size;
	return result;
}

static int call_delete(struct client *client, struct call *call)
{
	struct delete_request request = {.key = names[call->key], .must_exist = true};

	return object_delete(box, &request, &client->err);
}

static int call_move(struct client *client, struct call *call)
{
	return try_move(names[call->key], names[!call->key], &client->err);
}

static int call_batch(struct client *client, struct call *call)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, box, &client->err) < 0)
		return -1;
	/* The condition comes last, so that it has the first put to take back. */
	for (unsigned last = 0; last <= 1; last++) {
		struct put_request put = put_to(client, last ? call->key : !call->key, last);

		if (txn_put(txn, &put, NULL, &client->err) < 0)
			return -1;
	}
	return txn_commit(txn, &client->err);
}

static bool is_refusal(enum error_code code)
{
	return code == ERR_ETAG_MISMATCH || code == ERR_NOTHING_TO_MATCH ||
	       code == ERR_OBJECT_EXISTS || code == ERR_WRONG_POSITION || code == ERR_NO_OBJECT;
}

static void choose(struct client *client, struct call *call, unsigned serial)
{
	static const enum call_kind kinds[] = {
		CALL_GET,  CALL_GET,  CALL_GET,	   CALL_GET,	CALL_GET,    CALL_LIST, CALL_PUT,
		CALL_SWAP, CALL_SWAP, CALL_APPEND, CALL_APPEND, CALL_DELETE, CALL_MOVE, CALL_BATCH,
	};
	unsigned size = 16 + unit_roll(&client->dice, 1200);

	size += unit_roll(&client->dice, 16) == 0 ? LARGE : 0;
	client->body = pattern(serial, size);
	*call = (struct call){.body = value_of(client->body, size), .end = NEVER};
	call->kind = kinds[unit_roll(&client->dice, COUNT_OF(kinds))];
	call->key = unit_roll(&client->dice, 2);
	call->expected = client->values[call->key];
}

void history_record(struct history *history, unsigned client, uint64_t seed)
{
	static int (*const calls[CALL_KINDS])(struct client *, struct call *) = {
		call_get,    call_list,	 call_write, call_write,
		call_delete, call_write, call_move,  call_batch,
	};
	struct client_history *own = &history->clients[client];
	struct client it = {.dice = seed * CLIENTS + client};

	while (own->count < CALLS_MAX) {
		struct call *call = &own->calls[own->count];

		choose(&it, call, client * CALLS_MAX + own->count);
		/* Death may come between any two of these steps. */
		call->start = atomic_fetch_add(&history->clock, 1);
		own->count++;
		atomic_signal_fence(memory_order_seq_cst);
		call->refused = calls[call->kind](&it, call) < 0;
		if (call->refused && !is_refusal(it.err.code))
			unit_fail(names[call->key], "call %d failed: %s", call->kind,
				  it.err.message);
		call->end = atomic_fetch_add(&history->clock, 1);
	}
}
