#include "ruleset/ruleset.h"

#include "store/document.h"
#include "store/handle.h"

#include <objctl/json_text.h>
#include <stdlib.h>
#include <string.h>

static int decode(const struct buffer *text, json_t **out, struct error *err)
{
	json_error_t problem;

	if (json_text_check(buffer_text(text), text->length, err) < 0)
		return -1;
	*out = json_loadb(buffer_text(text), text->length, JSON_REJECT_DUPLICATES, &problem);
	if (!*out)
		return error_set(err, ERR_INVALID, "line %d: not valid JSON: %s", problem.line,
				 problem.text);
	return 0;
}

int ruleset_parse(struct reader *source, json_t **out, struct error *err)
{
	OWNED(text_reader) reader = NULL;
	SCOPED(buffer) text = {0};

	if (text_reader_new(&reader, source, err) < 0 ||
	    reader_collect(text_reader_stream(reader), &text, BUCKET_DOCUMENT_MAX, err) < 0)
		return -1;
	return decode(&text, out, err);
}

static int check(const struct ruleset_kind *kind, json_t *rules, struct error *err)
{
	return shape_check(kind->members, rules, err) < 0 ? -1 : kind->check(rules, err);
}

/* An import or an editor may have put anything there. */
static int read_document(struct bucket *bucket, const struct ruleset_kind *kind, json_t **out,
			 struct error *err)
{
	SCOPED(buffer) text = {0};
	OWNED_JSON rules = NULL;
	int found = bucket_document(bucket, kind->name, &text, err);

	if (found <= 0)
		return found;
	if (decode(&text, &rules, err) < 0 || check(kind, rules, err) < 0) {
		err->code = err->code == ERR_NO_MEMORY ? ERR_NO_MEMORY : ERR_DAMAGED;
		error_prefix(err, "the %s document of %s", kind->name, bucket_name(bucket));
		return error_hint(err, "set it again, or remove it");
	}
	*out = TAKE(rules);
	return 1;
}

/* What has been read since the bucket's documents last changed, by name; null for none. */
struct cache {
	struct attachment attachment;
	uint64_t stamp;
	json_t *documents;
};

static void cache_free(struct attachment *attachment)
{
	struct cache *cache = CONTAINER_OF(attachment, struct cache, attachment);

	json_decref(cache->documents);
	free(cache);
}

/* Needs the bucket's mutex. NULL when memory runs out, which only makes the next load slower. */
static json_t *documents_at(struct bucket *bucket, uint64_t stamp)
{
	struct cache *cache = bucket->rulesets
				      ? CONTAINER_OF(bucket->rulesets, struct cache, attachment)
				      : calloc(1, sizeof(*cache));

	if (!cache)
		return NULL;
	cache->attachment.free = cache_free;
	bucket->rulesets = &cache->attachment;
	if (cache->stamp != stamp) {
		json_decref(cache->documents);
		cache->documents = json_object();
		cache->stamp = stamp;
	}
	return cache->documents;
}

int ruleset_load(struct bucket *bucket, const struct ruleset_kind *kind, json_t **out,
		 struct error *err)
{
	OWNED_JSON rules = NULL;
	uint64_t stamp = 0;

	if (bucket_documents_stamp(bucket, &stamp, err) < 0)
		return -1;
	if (stamp == 0)
		return 0;
	pthread_mutex_lock(&bucket->mutex);
	rules = json_incref(json_object_get(documents_at(bucket, stamp), kind->name));
	pthread_mutex_unlock(&bucket->mutex);
	if (!rules) {
		if (read_document(bucket, kind, &rules, err) < 0)
			return -1;
		pthread_mutex_lock(&bucket->mutex);
		json_object_set(documents_at(bucket, stamp), kind->name,
				rules ? rules : json_null());
		pthread_mutex_unlock(&bucket->mutex);
	}
	if (!json_is_object(rules))
		return 0;
	*out = TAKE(rules);
	return 1;
}

static int add_text(const char *text, size_t length, void *buffer)
{
	buffer_add(buffer, text, length);
	return 0;
}

int ruleset_replace(struct bucket *bucket, const struct ruleset_kind *kind, json_t *rules,
		    struct error *err)
{
	SCOPED(buffer) text = {0};

	if (!rules)
		return document_replace(bucket, kind->name, NULL, 0, err);
	text.failed |= json_dump_callback(rules, add_text, &text, JSON_COMPACT) < 0;
	buffer_add_char(&text, '\n');
	if (buffer_check(&text, err) < 0)
		return -1;
	if (text.length > BUCKET_DOCUMENT_MAX)
		return error_set(err, ERR_TOO_LARGE, "the %s document is over 1 MiB", kind->name);
	return document_replace(bucket, kind->name, text.data, text.length, err);
}

int ruleset_save(struct bucket *bucket, const struct ruleset_kind *kind, json_t *rules,
		 struct error *err)
{
	SCOPED(lock) lock = {0};

	if ((rules && check(kind, rules, err) < 0) ||
	    lock_take(&lock, bucket, LOCK_WRITER, err) < 0)
		return -1;
	return ruleset_replace(bucket, kind, rules, err);
}
