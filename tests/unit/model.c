/* Seeded random operations on awkward keys, with crashes between them, against a plain model. */
#include "support/fixture.h"

#include <stdlib.h>
#include <string.h>

#define STEPS 1200
#define BODY_MAX (3 * LARGE)

/* In byte order. */
static const char *const names[] = {
	".",	".objctl/state", "/lead", "a", "a.b/x", "a/",	  "a/b",
	"a/b/", "a/b/c",	 "a/x",	  "b", "b/a",	"p/../q", "x//y",
};

struct modelled {
	size_t sealed;
	bool exists;
	char body[BODY_MAX + 1];
};

static struct modelled model[COUNT_OF(names)];
static unsigned current_seed;
static uint64_t dice;
static bool for_real = true;

static unsigned roll(unsigned sides)
{
	dice = dice * 6364136223846793005U + 1442695040888963407U;
	return (unsigned)(dice >> 33) % sides;
}

static const char *any_body(void)
{
	static const unsigned sizes[] = {1, 30, 30, 700, 3000, LARGE};
	unsigned size = sizes[roll(COUNT_OF(sizes))];

	return pattern(roll(1000), size == LARGE ? size : roll(size));
}

/* Makes the call unless only the model is being stepped, and checks what the model expects. */
#define EXPECT(succeeds, call)                            \
	do {                                              \
		if (for_real && (succeeds))               \
			CHECK_OK(call);                   \
		else if (for_real)                        \
			CHECK_FAILS(call, ERR_NO_OBJECT); \
	} while (0)

static void model_put(unsigned key, const char *body)
{
	model[key].exists = text_copy(model[key].body, sizeof(model[key].body), body);
	model[key].sealed = strlen(body);
}

static void model_move(unsigned key, unsigned to)
{
	if (key == to || !model[key].exists)
		return;
	model[to] = model[key];
	model[key].exists = false;
}

static void step_append(unsigned key)
{
	struct modelled *it = &model[key];
	const char *body = any_body();
	bool pending = roll(2);

	if (!it->exists)
		model_put(key, "");
	if (strlen(it->body) + strlen(body) > BODY_MAX)
		return;
	EXPECT(true, try_append(names[key], body, pending, ERR));
	text_copy(it->body + strlen(it->body), sizeof(it->body) - strlen(it->body), body);
	it->sealed = pending ? it->sealed : strlen(it->body);
}

static void step_finish(unsigned key)
{
	enum append_action action = roll(2) ? APPEND_ABORT : APPEND_COMPLETE;

	EXPECT(model[key].exists, object_append_finish(box, names[key], action, NULL, NULL, ERR));
	if (action == APPEND_ABORT)
		model[key].body[model[key].sealed] = '\0';
	model[key].sealed = strlen(model[key].body);
}

static void add_to_batch(struct txn *txn)
{
	unsigned key = roll(COUNT_OF(names));
	unsigned to = roll(COUNT_OF(names));
	unsigned kind = roll(3);
	const char *body = any_body();

	if (kind == 0) {
		EXPECT(true, txn_delete(txn, &(struct delete_request){.key = names[key]}, ERR));
		model[key].exists = false;
	} else if (kind == 1 && model[key].exists) {
		struct move_request move = {.key = names[key], .to = names[to]};

		EXPECT(true, txn_move(txn, &move, ERR));
		model_move(key, to);
	} else {
		EXPECT(true, add_put(txn, names[key], body, ERR));
		model_put(key, body);
	}
}

static void step_batch(void)
{
	OWNED(txn) txn = NULL;

	EXPECT(true, txn_new(&txn, box, ERR));
	for (unsigned count = roll(8); count > 0; count--)
		add_to_batch(txn);
	EXPECT(true, txn_commit(txn, ERR));
}

static void step_upkeep(void)
{
	static const char *const thresholds[] = {"0", "16", "1K", "100K"};
	const char *threshold = thresholds[roll(COUNT_OF(thresholds))];
	unsigned kind = roll(4);

	if (for_real && kind == 0)
		fixture_set("pack_below", threshold);
	else if (for_real)
		collect(kind == 1);
}

static void step_pair(unsigned key, bool copies)
{
	unsigned to = roll(COUNT_OF(names));

	EXPECT(model[key].exists, (copies ? try_copy : try_move)(names[key], names[to], ERR));
	if (!copies) {
		model_move(key, to);
	} else if (model[key].exists) {
		model[to] = model[key];
		model[to].sealed = strlen(model[to].body);
	}
}

static void step(void)
{
	unsigned key = roll(COUNT_OF(names));
	unsigned kind = roll(12);

	if (kind < 3) {
		model_put(key, any_body());
		EXPECT(true, try_put(names[key], model[key].body, ERR));
	} else if (kind == 3) {
		EXPECT(true, try_delete(names[key], ERR));
		model[key].exists = false;
	} else if (kind < 6) {
		step_pair(key, kind == 4);
	} else if (kind < 8) {
		step_append(key);
	} else if (kind == 8) {
		step_finish(key);
	} else if (kind == 9) {
		EXPECT(model[key].exists,
		       object_set_access(box, names[key],
					 dice & 1 << 20 ? ACCESS_PUBLIC : ACCESS_PRIVATE, NULL,
					 ERR));
	} else {
		(kind == 10 ? step_batch : step_upkeep)();
	}
}

static void ten_steps(void)
{
	for (int i = 0; i < 10; i++)
		step();
}

static void compare(void)
{
	SCOPED(buffer) listed = {0};
	SCOPED(buffer) state = {0};
	SCOPED(object_info) info = {0};

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		const char *body = get(names[i]);

		if (model[i].exists ? !body || strcmp(body, model[i].body) != 0 : body != NULL)
			unit_fail(names[i], "differs from the model with seed %u", current_seed);
		if (!body)
			continue;
		buffer_printf(&listed, "%s ", names[i]);
		CHECK_OK(object_stat(box, names[i], &info, ERR));
		CHECK_NUMBER(info.sealed.size, model[i].sealed);
	}
	CHECK_TEXT(keys(NULL), buffer_text(&listed));
	snapshot(&state);
	CHECK_TEXT(buffer_text(&warnings), "");
}

static void run_seed(unsigned seed)
{
	dice = current_seed = seed;
	memset(model, 0, sizeof(model));
	fixture_open();
	for (int done = 0; done < STEPS; done += 10) {
		unsigned event = roll(6);

		if (event <= 1)
			fixture_crash_after(ten_steps);
		for_real = event > 1;
		ten_steps();
		for_real = true;
		if (event <= 1)
			fixture_open();
		if (event == 1 || event == 2)
			fixture_drop_index();
		compare();
		if (event == 3)
			check_tidy();
	}
	fixture_wipe();
}

/* MODEL_SEEDS asks for a longer run. */
TEST(the_bucket_matches_the_model)
{
	uint64_t seeds = 3;

	CHECK(!getenv("MODEL_SEEDS") || number_parse(getenv("MODEL_SEEDS"), &seeds));
	fixture_in_memory();
	for (unsigned seed = 1; seed <= seeds; seed++)
		run_seed(seed);
}
