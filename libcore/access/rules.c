#include "access/rules.h"

#include <objctl/config.h>
#include <stdlib.h>
#include <string.h>

/* Each fails with ERR_INVALID or ERR_USAGE if the text makes no sense. */
typedef int document_parser(struct rules *rules, struct buffer *text, struct error *err);

static int parse_owner(struct rules *rules, struct buffer *text, struct error *err)
{
	const char *id = text_trim(text->data);

	if (!*id || *id == '@' || strlen(id) >= USER_ID_SIZE)
		return error_set(err, ERR_INVALID, "it is not an id");
	text_copy(rules->controls.owner, USER_ID_SIZE, id);
	return 0;
}

static int parse_acl(struct rules *rules, struct buffer *text, struct error *err)
{
	buffer_add_text(&rules->grants, text_trim(text->data));
	return buffer_check(&rules->grants, err);
}

static int parse_ownership(struct rules *rules, struct buffer *text, struct error *err)
{
	return ownership_parse(text_trim(text->data), &rules->controls.ownership, err);
}

static int parse_block(struct rules *rules, struct buffer *text, struct error *err)
{
	struct public_block *block = &rules->controls.block;
	SCOPED(pairs) pairs = {0};
	struct memory_reader memory;

	if (config_parse(memory_reader_init(&memory, text->data, text->length), &pairs, err) < 0)
		return -1;
	block->present = true;
	for (enum block each = 0; each < BLOCK_COUNT; each++) {
		const char *value = pairs_get(&pairs, block_name(each));

		if (!value || !boolean_parse(value, &block->on[each]))
			return error_set(err, ERR_INVALID, "it lacks %s", block_name(each));
	}
	return 0;
}

const char *rules_split_policy(const struct buffer *document, int64_t *time)
{
	const char *text = buffer_text(document);
	size_t length = strcspn(text, "\n");
	char digits[24];
	uint64_t number;

	text_copy(digits, smaller(sizeof(digits), length + 1), text);
	if (!text[length] || !number_parse(digits, &number) || number > INT64_MAX)
		return NULL;
	*time = (int64_t)number;
	return text + length + 1;
}

static int parse_policy(struct rules *rules, struct buffer *text, struct error *err)
{
	const char *json = rules_split_policy(text, &rules->policy_time);

	if (!json)
		return error_set(err, ERR_INVALID, "it does not start with a time");
	return policy_new(&rules->policy, json, text->length - (size_t)(json - text->data), NULL,
			  err);
}

static const struct {
	const char *name;
	document_parser *parse;
} documents[] = {
	{DOCUMENT_OWNER, parse_owner},	       {DOCUMENT_ACL, parse_acl},
	{DOCUMENT_OWNERSHIP, parse_ownership}, {DOCUMENT_BLOCK, parse_block},
	{DOCUMENT_POLICY, parse_policy},
};

/* A damaged document shuts out all but root, who can then replace it. */
static int load(struct rules *rules, struct bucket *bucket, struct error *err)
{
	SCOPED(buffer) text = {0};

	for (size_t i = 0; i < COUNT_OF(documents); i++) {
		int found = bucket_document(bucket, documents[i].name, &text, err);

		buffer_add_text(&text, "");
		if ((found < 0 && err->code != ERR_DAMAGED) || buffer_check(&text, err) < 0)
			return -1;
		if (!found || (found > 0 && documents[i].parse(rules, &text, err) == 0))
			continue;
		if (err->code == ERR_NO_MEMORY)
			return -1;
		rules->damaged = documents[i].name;
	}
	return 0;
}

void rules_free(struct rules *rules)
{
	if (!rules || --rules->references > 0)
		return;
	policy_free(rules->policy);
	buffer_release(&rules->grants);
	free(rules);
}

static struct rules *rules_of(struct attachment *attachment)
{
	return attachment ? CONTAINER_OF(attachment, struct rules, attachment) : NULL;
}

static void detach(struct attachment *attachment)
{
	rules_free(rules_of(attachment));
}

static struct rules *recall(struct bucket *bucket, uint64_t stamp)
{
	pthread_mutex_lock(&bucket->mutex);
	struct rules *rules = rules_of(bucket->rules);

	if (rules && rules->stamp == stamp)
		rules->references++;
	else
		rules = NULL;
	pthread_mutex_unlock(&bucket->mutex);
	return rules;
}

static void remember(struct bucket *bucket, struct rules *rules)
{
	rules->references++;
	pthread_mutex_lock(&bucket->mutex);
	struct attachment *former = bucket->rules;

	bucket->rules = &rules->attachment;
	pthread_mutex_unlock(&bucket->mutex);
	detach(former);
}

/* Sets `*out` only if no document changed meanwhile: a mixture could allow what neither did. */
static int try_to_get(struct rules **out, struct bucket *bucket, uint64_t *stamp, struct error *err)
{
	OWNED(rules) rules = calloc(1, sizeof(*rules));

	if (!rules)
		return error_no_memory(err);
	rules->attachment.free = detach;
	rules->references = 1;
	rules->stamp = *stamp;
	glance_allow_since(0);
	text_copy(rules->controls.owner, USER_ID_SIZE, ACCESS_KEY_ROOT);
	if (*stamp &&
	    (load(rules, bucket, err) < 0 || bucket_documents_stamp(bucket, stamp, err) < 0))
		return -1;
	if (rules->stamp != *stamp)
		return 0;
	if (bucket)
		remember(bucket, rules);
	*out = TAKE(rules);
	return 0;
}

int rules_get(struct rules **out, struct bucket *bucket, struct error *err)
{
	uint64_t stamp = 0;

	if (bucket && bucket_documents_stamp(bucket, &stamp, err) < 0)
		return -1;
	*out = bucket ? recall(bucket, stamp) : NULL;
	while (!*out)
		if (try_to_get(out, bucket, &stamp, err) < 0)
			return -1;
	return 0;
}

struct owners rules_owners(const struct rules *rules, const struct meta *object)
{
	const char *owner = rules->controls.owner;
	bool has_own = object && object->owner &&
		       rules->controls.ownership != OWNERSHIP_BUCKET_OWNER_ENFORCED;

	return (struct owners){.of_bucket = owner, .of_object = has_own ? object->owner : owner};
}
