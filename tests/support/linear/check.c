/* A search of the possible orders, which does not visit any state twice. */
#include "history.h"

#include "base/keymap.h"
#include "support/unit.h"

#include <inttypes.h>
#include <objctl/digest.h>
#include <objctl/text.h>
#include <string.h>

struct point {
	unsigned done[CLIENTS];
	struct value keys[2];
};

struct search {
	const struct history *history;
	struct keymap visited;
	struct point furthest;
	unsigned furthest_depth;
};

static bool same(struct value a, struct value b)
{
	return a.size == b.size && a.crc == b.crc;
}

static bool must_refuse(const struct call *call, struct value current)
{
	if (call->kind == CALL_SWAP || call->kind == CALL_BATCH)
		return !same(current, call->expected);
	if (call->kind == CALL_APPEND)
		return current.size != call->expected.size;
	return (call->kind == CALL_DELETE || call->kind == CALL_MOVE) && current.size == 0;
}

static bool answers_rightly(const struct call *call, const struct value keys[2])
{
	struct value current = keys[call->key];

	if (call->kind == CALL_GET)
		return same(call->seen[call->key], current);
	if (call->kind == CALL_LIST)
		return call->seen[0].size == keys[0].size && call->seen[1].size == keys[1].size;
	if (call->kind == CALL_APPEND && call->refused &&
	    call->seen[call->key].size != current.size)
		return false;
	return call->refused == must_refuse(call, current);
}

static void apply(const struct call *call, struct value keys[2])
{
	struct value *own = &keys[call->key];
	struct value *other = &keys[!call->key];

	if (call->kind == CALL_GET || call->kind == CALL_LIST || must_refuse(call, *own))
		return;
	if (call->kind == CALL_MOVE || call->kind == CALL_BATCH)
		*other = call->kind == CALL_MOVE ? *own : call->body;
	if (call->kind == CALL_APPEND)
		*own = (struct value){own->size + call->body.size,
				      crc32c_combine(own->crc, call->body.crc, call->body.size)};
	else if (call->kind == CALL_MOVE || call->kind == CALL_DELETE)
		*own = (struct value){0};
	else
		*own = call->body;
}

static const struct call *next_call(const struct search *search, const struct point *point,
				    unsigned client)
{
	const struct client_history *history = &search->history->clients[client];

	return point->done[client] < history->count ? &history->calls[point->done[client]] : NULL;
}

static bool is_new(struct search *search, const struct point *point)
{
	char name[HEX_SIZE(sizeof(*point))];

	hex_encode(name, point, sizeof(*point));
	if (keymap_get(&search->visited, name))
		return false;
	CHECK_OK(keymap_set(&search->visited, name, 1, ERR));
	return true;
}

static bool can_finish(struct search *search, const struct point *point, unsigned depth)
{
	uint64_t first_end = NEVER;

	for (unsigned client = 0; client < CLIENTS; client++)
		if (next_call(search, point, client))
			first_end = smaller(first_end, next_call(search, point, client)->end);
	if (first_end == NEVER)
		return true;
	if (depth > search->furthest_depth) {
		search->furthest = *point;
		search->furthest_depth = depth;
	}
	for (unsigned client = 0; client < CLIENTS; client++) {
		const struct call *call = next_call(search, point, client);
		struct point after = *point;

		if (!call || call->start > first_end ||
		    (call->end != NEVER && !answers_rightly(call, point->keys)))
			continue;
		after.done[client]++;
		apply(call, after.keys);
		if (is_new(search, &after) && can_finish(search, &after, depth + 1))
			return true;
	}
	return false;
}

static void describe_value(struct buffer *out, const char *name, struct value value)
{
	buffer_printf(out, " %s=%" PRIu32 ":%08" PRIx32, name, value.size, value.crc);
}

static void describe_call(struct buffer *out, const struct call *call)
{
	static const char *const names[CALL_KINDS] = {"get",	"list",	  "put",  "swap",
						      "delete", "append", "move", "batch"};

	buffer_printf(out, "\n#   %" PRIu64 "..%" PRId64 " %s %u%s", call->start,
		      (int64_t)call->end, names[call->kind], call->key,
		      call->refused ? " refused" : "");
	describe_value(out, "body", call->body);
	describe_value(out, "expected", call->expected);
	describe_value(out, "seen0", call->seen[0]);
	describe_value(out, "seen1", call->seen[1]);
}

bool history_is_linearizable(const struct history *history, struct buffer *why)
{
	struct search search = {.history = history};
	bool found = can_finish(&search, &(struct point){0}, 0);

	keymap_release(&search.visited);
	if (found)
		return true;
	buffer_printf(why, "after %u calls, with", search.furthest_depth);
	describe_value(why, "key0", search.furthest.keys[0]);
	describe_value(why, "key1", search.furthest.keys[1]);
	buffer_add_text(why, ", none of these can come next:");
	for (unsigned client = 0; client < CLIENTS; client++)
		if (next_call(&search, &search.furthest, client))
			describe_call(why, next_call(&search, &search.furthest, client));
	return false;
}
