/* S3's XML bodies, and the rulesets as JSON. What is accepted must read back as it was put. */
#include "fuzz/support/sign.h"
#include "ruleset/expiry.h"
#include "s3/xml_read.h"

#include <string.h>

static int note_element(void *out, const char *path, char *text, struct error *err)
{
	CHECK(utf8_valid(path, strlen(path)) && utf8_valid(text, strlen(text)));
	buffer_printf(out, "%s=%s\n", path, text);
	return buffer_check(out, err);
}

/* It makes no difference how the bytes arrive. */
static void reader(struct input *input)
{
	SCOPED(buffer) whole = {0};
	SCOPED(buffer) pieces = {0};
	struct trickle source;
	int result = xml_read(trickle_init(&source, *input, 0), "Root", note_element, &whole, ERR);

	CHECK_NUMBER(xml_read(trickle_init(&source, *input, 7), "Root", note_element, &pieces, ERR),
		     result);
	CHECK_TEXT(pieces.data, whole.data);
	CHECK(result < 0 || !text_starts_with(input_line(input), "<!DOCTYPE"));
}

static void ask_for(struct reply *reply, const char *method, const char *target, struct input body)
{
	SCOPED(buffer) request = {0};

	buffer_printf(&request, "%s %s", method, target);
	ask(reply, request.data, body);
}

/* Whatever a bucket's rules are, they can be asked about. */
static void try_rules(void)
{
	SCOPED(reply) reply = {0};
	SCOPED(buffer) text = {0};

	ask_for(&reply, "HEAD", "/box/dir/a%20b", NO_BODY);
	buffer_add_text(&text, "OPTIONS /box/key\norigin: https://a.test\n"
			       "access-control-request-method: PUT\n"
			       "access-control-request-headers: x-a, x-b");
	reply_to(&reply, &text);
}

/* What a GET gives, a PUT takes, and changes nothing by. */
static void check_settled(const char *target)
{
	SCOPED(reply) first = {0};
	SCOPED(reply) again = {0};

	ask_for(&first, "GET", target, NO_BODY);
	if (first.status == 404)
		return;
	CHECK_NUMBER(first.status, 200);
	ask_for(&again, "PUT", target, first.body);
	if (again.status >= 300)
		unit_fail(target, "gives %s, and says %s", first.body.next, again.body.next);
	ask_for(&again, "GET", target, NO_BODY);
	CHECK_TEXT(again.body.next, first.body.next);
}

static const struct resource {
	const char *root;
	const char *method;
	const char *target;
	bool lasting; /* the next PUT does not simply replace it */
} resources[] = {
	{"<CORSConfiguration", "PUT", "/box?cors", false},
	{"<LifecycleConfiguration", "PUT", "/box?lifecycle", false},
	{"<Tagging ", "PUT", "/box?tagging", false},
	{"<Tagging", "PUT", "/box/key?tagging", false},
	{"<AccessControlPolicy ", "PUT", "/box?acl", false},
	{"<AccessControlPolicy", "PUT", "/box/key?acl", false},
	{"<PublicAccessBlockConfiguration", "PUT", "/other?publicAccessBlock", false},
	{"<OwnershipControls", "PUT", "/other?ownershipControls", false},
	{"<VersioningConfiguration", "PUT", "/other?versioning", false},
	{"<ObjectLockConfiguration", "PUT", "/locked?object-lock", true},
	{"<Retention", "PUT", "/locked/key?retention", true},
	{"<LegalHold", "PUT", "/locked/key?legal-hold", true},
	{"<CreateBucketConfiguration", "PUT", "/new", true},
	{"<CompleteMultipartUpload", "POST", "/box/up?uploadId=@UPLOAD@", true},
	{"<Delete", "POST", "/box?delete", true},
};

/* The first whose root is there. A blank after the name tells a bucket's from an object's. */
static const struct resource *resource_for(struct input body)
{
	for (size_t i = 0; i < COUNT_OF(resources); i++)
		if (memmem(body.next, body.left, resources[i].root, strlen(resources[i].root)))
			return &resources[i];
	return resources;
}

static void make_locked_bucket(void)
{
	struct pairs settings = {&(struct pair){"object_lock", "true"}, 1};
	SCOPED(reply) reply = {0};

	if (bucket_create(store, "locked", &settings, ERR) == 0)
		ask_for(&reply, "PUT", "/locked/key", NO_BODY);
}

static void document(struct input *input)
{
	const struct resource *resource = resource_for(*input);
	SCOPED(reply) reply = {0};

	site_open();
	if (text_starts_with(resource->target, "/locked"))
		make_locked_bucket();
	ask_for(&reply, resource->method, resource->target, *input);
	if (reply.status >= 300)
		return;
	site.used = resource->lasting;
	if (strcmp(resource->method, "PUT") == 0 && strchr(resource->target, '?'))
		check_settled(resource->target);
	try_rules();
	CHECK(store_is_confined());
}

/* No key that a rule ends lies outside the part of the bucket that gc looks at. */
static void check_scope(const json_t *rules, const char *key)
{
	struct expiry_subject subject = {.key = key, .size = strlen(key), .newer = 2};
	char prefix[KEY_MAX + 1];
	struct expiry expiry;

	for (subject.action = EXPIRE_CURRENT; subject.action <= EXPIRE_UPLOAD; subject.action++) {
		if (!expiry_find(rules, &subject, DAY_SECONDS, &expiry))
			continue;
		CHECK(expiry.at >= 0 && *expiry.rule);
		CHECK(expiry_scope(rules, subject.action == EXPIRE_UPLOAD, prefix));
		CHECK(text_starts_with(key, prefix) && utf8_valid(prefix, strlen(prefix)));
	}
}

static void try_kind(const struct ruleset_kind *kind, const json_t *given, const char *key)
{
	OWNED_JSON rules = json_deep_copy(given);
	OWNED_JSON loaded = NULL;
	SCOPED(reply) reply = {0};

	if (ruleset_save(box, kind, rules, ERR) < 0)
		return;
	CHECK_OK(ruleset_load(box, kind, &loaded, ERR));
	CHECK(json_equal(loaded, rules));
	check_scope(loaded, key);
	for (size_t i = 0; i < 3; i++)
		ask_for(&reply, "GET", resources[i].target, NO_BODY);
	try_rules();
}

/* A key, and rules of any kind. */
static void ruleset(struct input *input)
{
	const char *key = input_line(input);
	OWNED_JSON rules = NULL;
	struct trickle source;

	site_open();
	if (ruleset_parse(trickle_init(&source, *input, 0), &rules, ERR) < 0)
		return;
	try_kind(&ruleset_tags, rules, key);
	try_kind(&ruleset_cors, rules, key);
	try_kind(&ruleset_lifecycle, rules, key);
}

FUZZER(xml, {"reader", reader}, {"document", document}, {"ruleset", ruleset})
