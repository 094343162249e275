/* Bucket policies: reading them, applying them, and their patterns and networks. */
#include "access/policy.h"
#include "access/pattern.h"
#include "fuzz/support/fuzz.h"

#include <fnmatch.h>
#include <objctl/network.h>
#include <string.h>

static const char *same_for_all(const void *value, const char *name)
{
	(void)name;
	return value;
}

static struct policy *policy_of(json_t *statements, json_t *version)
{
	struct policy *policy = NULL;
	json_t *tree = json_pack("{s:O*,s:o}", "Version", version, "Statement", statements);
	char text[16 * KIB];
	size_t length = json_dumpb(tree, text, sizeof(text), JSON_COMPACT);

	CHECK(length <= sizeof(text));
	CHECK_OK(policy_new(&policy, text, length, "box", ERR));
	json_decref(tree);
	return policy;
}

static struct policy *reversed(const struct policy *policy)
{
	json_t *given = json_object_get(policy->tree, "Statement");
	json_t *statements = json_array();

	for (size_t i = 0; i < policy->count; i++)
		json_array_insert(statements, 0, values_at(given, i));
	return policy_of(statements, json_object_get(policy->tree, "Version"));
}

static bool has_effect(const struct policy *policy, bool allows)
{
	for (size_t i = 0; i < policy->count; i++)
		if (policy->statements[i].allows == allows)
			return true;
	return false;
}

static bool reads_the_clock(const char *text)
{
	return strcasestr(text, "Time") || strcasestr(text, "Age") || strcasestr(text, "-days");
}

/* `other` has the same statements in another order, or is NULL. */
static void check_ruling(const struct policy *policy, const struct policy *other,
			 const struct facts *facts)
{
	enum ruling ruling = policy_rule(policy, facts);

	CHECK(ruling == RULING_NONE || has_effect(policy, ruling == RULING_ALLOW));
	CHECK(!other || policy_rule(other, facts) == ruling);
	/* What lets a stranger in from nowhere is public. */
	if (ruling == RULING_ALLOW && !facts->name && !facts->request->context &&
	    !facts->request->preliminary)
		CHECK(policy->is_public);
}

/* The request's lines are its variant, the caller, the key, the address and any other value. */
static void try_request(const struct policy *policy, const struct policy *other,
			struct input *input)
{
	uint64_t variant = input_number(input);
	const char *name = input_option(input), *key = input_option(input);
	const char *address = input_option(input);
	char *value = input_line(input);
	struct meta meta = {.tags = {&(struct pair){"tag", value}, 1},
			    .access = variant % 3,
			    .lock = {variant / 3 % 3, 4000000000, variant & 1}};
	struct access_context context = {address, variant & 2,	"POST",	      "AWS", 1,	  "box",
					 key,	  same_for_all, same_for_all, value, NULL};
	struct access_request request = {.bucket = "box",
					 .key = key,
					 .version.id = variant & 4 ? value : NULL,
					 .written = variant & 8 ? NULL : &meta,
					 .context = address ? &context : NULL,
					 .written_later = variant & 16,
					 .preliminary = variant & 32};
	struct facts facts = {&request, variant & 64 ? NULL : &meta, name, variant & 128};

	for (request.action = variant >> 8 & 3; request.action < ACTION_COUNT; request.action += 4)
		check_ruling(policy, other, &facts);
}

static void document(struct input *input)
{
	const char *text = input_until(input, "\n\n");
	OWNED(policy) policy = NULL;

	if (policy_new(&policy, text, strlen(text), "box", ERR) < 0) {
		CHECK(ERR->code == ERR_INVALID && *ERR->message);
		return;
	}
	OWNED(policy) other = reversed(policy);

	CHECK(other->is_public == policy->is_public);
	for (int i = 0; i < 3 && input->left > 0; i++)
		try_request(policy, reads_the_clock(text) ? NULL : other, input);
}

static bool is_plain_ascii(const char *text)
{
	for (; *text; text++)
		if (*text & 0x80 || *text == '[')
			return false;
	return true;
}

static void pattern(struct input *input)
{
	const char *wildcards = input_line(input), *text = input_line(input);
	SCOPED(buffer) literal = {0};

	if (!utf8_valid(wildcards, strlen(wildcards)))
		return;
	bool exact = pattern_matches(wildcards, text, PATTERN_EXACT);
	bool folded = pattern_matches(wildcards, text, PATTERN_FOLD);

	if (is_plain_ascii(wildcards) && is_plain_ascii(text)) {
		CHECK(exact == !fnmatch(wildcards, text, FNM_NOESCAPE));
		CHECK(folded == !fnmatch(wildcards, text, FNM_NOESCAPE | FNM_CASEFOLD));
	}
	for (const char *byte = wildcards; *byte; byte++)
		buffer_add(&literal, (char[]){PATTERN_ESCAPE, *byte}, 2);
	CHECK(pattern_matches(buffer_text(&literal), text, PATTERN_EXACT) ==
	      (strcmp(wildcards, text) == 0));
}

static void network(struct input *input)
{
	struct network wide, narrow;

	if (!network_parse(&wide, input_line(input)) || !network_parse(&narrow, input_line(input)))
		return;
	CHECK(wide.bits <= 128 && network_contains(&wide, &wide));
	if (network_contains(&wide, &narrow) && wide.bits <= narrow.bits)
		CHECK(network_is_vast(&wide) || !network_is_vast(&narrow));
}

FUZZER(policy, {"document", document}, {"pattern", pattern}, {"network", network})
