#include "portrait.h"

#include "support/fixture.h"

#include <fnmatch.h>
#include <fts.h>
#include <inttypes.h>
#include <objctl/feed.h>
#include <objctl/version.h>
#include <stdlib.h>
#include <string.h>

struct sitting {
	struct buffer *out;
	struct bucket *bucket;
};

static void start_line(const struct sitting *it, const char *kind, const char *name)
{
	buffer_printf(it->out, "%s %s/%s", kind, bucket_name(it->bucket), name);
}

static void add_bytes(struct buffer *out, const char *bytes, size_t length)
{
	buffer_printf(out, " size=%zu crc=%08x", length, crc32c_add(0, bytes, length));
}

static void add_pairs(struct buffer *out, const char *kind, const struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++) {
		buffer_printf(out, " %s.%s", kind, pairs->items[i].name);
		add_bytes(out, pairs->items[i].value, strlen(pairs->items[i].value));
	}
}

static void add_setup(const struct sitting *it)
{
	SCOPED(pairs) texts = {0};
	SCOPED(pairs) documents = {0};
	SCOPED(buffer) bytes = {0};
	struct bucket_settings settings;

	CHECK_OK(bucket_settings(it->bucket, &settings, ERR));
	CHECK_OK(bucket_settings_text(&settings, &texts, ERR));
	start_line(it, "setting", "");
	for (size_t i = 0; i < texts.count; i++)
		buffer_printf(it->out, " %s=%s", texts.items[i].name, texts.items[i].value);
	buffer_add_char(it->out, '\n');
	CHECK_OK(bucket_document_names(it->bucket, &documents, ERR));
	for (size_t i = 0; i < documents.count; i++) {
		CHECK_OK(bucket_document(it->bucket, documents.items[i].name, &bytes, ERR));
		start_line(it, "document", documents.items[i].name);
		add_bytes(it->out, buffer_text(&bytes), bytes.length);
		buffer_add_char(it->out, '\n');
	}
}

static int add_listed(void *context, const struct list_entry *entry, struct error *err)
{
	const struct sitting *it = context;

	start_line(it, "listed", entry->key);
	buffer_printf(it->out, " %s\n", entry->etag);
	return buffer_check(it->out, err);
}

static void add_info(struct buffer *out, const struct list_entry *row,
		     const struct object_info *info)
{
	CHECK_NUMBER(row->size, info->content.size);
	CHECK_NUMBER(row->modified, info->modified);
	CHECK_NUMBER(row->access, info->meta.access);
	CHECK_TEXT(row->etag, info->content.etag);
	CHECK_TEXT(row->content_type, info->meta.content_type);
	buffer_printf(out, " etag=%s sealed=%" PRIu64 " epoch=%" PRIu64 " %s%s%s%s", row->etag,
		      info->sealed.size, info->epoch, access_level_name(row->access),
		      info->version.has_id ? " id" : "", info->version.is_marker ? " marker" : "",
		      info->meta.lock.legal_hold ? " held" : "");
	add_pairs(out, "meta", &info->meta.user);
	add_pairs(out, "tag", &info->meta.tags);
}

static int add_body(void *context, const struct version_entry *row, struct error *err)
{
	const struct sitting *it = context;
	OWNED(object) object = NULL;
	SCOPED(buffer) body = {0};
	struct version_ref ref = {.name = row->name};
	char id[VERSION_ID_SIZE];

	if (!row->name && (!row->is_latest || row->entry.version.is_marker))
		ref.id = version_id_format(id, &row->entry.version);
	if (object_open_version(&object, it->bucket, row->entry.key, &ref, err) < 0 ||
	    reader_collect(object_read(object, 0, object_info(object)->content.size), &body, GIB,
			   err) < 0)
		return -1;
	start_line(it, "body", row->entry.key);
	buffer_printf(it->out, " ~%s%s", row->name ? row->name : "",
		      row->is_latest ? "latest" : "");
	add_bytes(it->out, buffer_text(&body), body.length);
	add_info(it->out, &row->entry, object_info(object));
	buffer_add_char(it->out, '\n');
	return 0;
}

static int add_part(void *out, const struct part_info *part, struct error *err)
{
	buffer_printf(out, " %" PRIu32 "=%s", part->number, part->etag);
	return buffer_check(out, err);
}

static int add_upload(void *context, const struct upload_info *upload, bool is_prefix,
		      struct error *err)
{
	const struct sitting *it = context;
	struct upload_ref ref = {it->bucket, upload->key, upload->id};

	CHECK(!is_prefix);
	start_line(it, "upload", upload->key);
	int result = multipart_parts(&ref, 0, 0, add_part, it->out, NULL, err);

	buffer_add_char(it->out, '\n');
	return result;
}

static void add_events(const struct sitting *it)
{
	OWNED(feed) feed = NULL;
	struct feed_query query = {.bucket = bucket_name(it->bucket), .start = FEED_AFTER};
	struct event event;
	int more = feed_new(&feed, store, &query, ERR);

	while (more >= 0 && (more = feed_next(feed, &event, ERR)) > 0) {
		start_line(it, "event", event.key);
		buffer_printf(it->out, " %s %s\n", event_kind_name(event.kind), event.etag);
	}
	if (more < 0 && ERR->code == ERR_CURSOR_EXPIRED)
		buffer_add_text(it->out, PORTRAIT_GAP);
	else
		CHECK_OK(more);
}

static int add_bucket(void *out, const char *name, int64_t created, struct error *err)
{
	OWNED(bucket) bucket = NULL;

	(void)created;
	CHECK_OK(bucket_open(&bucket, store, name, BUCKET_READ, ERR));
	struct sitting it = {out, bucket};

	buffer_printf(out, "bucket %s\n", name);
	add_setup(&it);
	CHECK_OK(object_list(bucket, &(struct list_query){0}, add_listed, &it, NULL, ERR));
	CHECK_OK(object_list_versions(bucket, &(struct version_query){.named = true}, add_body, &it,
				      NULL, ERR));
	CHECK_OK(multipart_list(bucket, &(struct upload_query){0}, add_upload, &it, NULL, ERR));
	add_events(&it);
	return buffer_check(out, err);
}

void portrait_of_store(struct buffer *out)
{
	buffer_resize(out, 0);
	CHECK_OK(bucket_list(store, add_bucket, out, ERR));
}

#define MASKED_SIZE 128

static void mask(char out[MASKED_SIZE], const char *path)
{
	size_t length = 0;

	while (*path && length + 1 < MASKED_SIZE) {
		size_t digits = strspn(path, "0123456789abcdef");
		bool is_id = digits >= 12 ||
			     (digits == 2 && length > 0 && path[-1] == '/' && path[2] == '/');

		out[length++] = (char)(is_id ? '#' : *path);
		path += is_id ? digits : 1;
	}
	out[length] = '\0';
}

static bool comes_and_goes(const char *masked)
{
	static const char *const patterns[] = {
		"*/.objctl/index.db",
		"*/.objctl/index.db-wal",
		"*/.objctl/index.db-shm",
		"*/.objctl/log/#-#",
		"*/.objctl/events/#",
		"*/.objctl/log/spare-?",
		"*/.objctl/log/#-#.summary",
		"*/.objctl/heads/#-#",
		"*/.objctl/manifest",
		"*/.objctl/reserve",
		"*/.objctl/buckets/*/documents/*.deleted",
	};

	for (size_t i = 0; i < COUNT_OF(patterns); i++)
		if (fnmatch(patterns[i], masked, 0) == 0)
			return true;
	return false;
}

static int compare_masked(const void *a, const void *b)
{
	return strcmp(a, b);
}

void portrait_of_files(struct buffer *out)
{
	char paths[256][2 * MASKED_SIZE];
	size_t count = 0;
	FTS *walk = fts_open((char *[]){FIXTURE_DATA, NULL},
			     FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT, NULL);

	CHECK(walk);
	for (FTSENT *entry = fts_read(walk), *last = NULL; entry; entry = fts_read(walk)) {
		bool is_empty = entry->fts_info == FTS_DP && entry == last &&
				!strstr(entry->fts_path, "/.objctl");

		last = entry->fts_info == FTS_D ? entry : NULL;
		if (entry->fts_info == FTS_D || (entry->fts_info == FTS_DP && !is_empty))
			continue;
		CHECK(count < COUNT_OF(paths));
		const char *kind = strstr(entry->fts_path, "/.objctl/meta/") ? "sidecar " : "file ";

		mask(stpcpy(paths[count], is_empty ? "directory " : kind), entry->fts_path);
		count += !comes_and_goes(paths[count]);
	}
	fts_close(walk);
	qsort(paths, count, sizeof(*paths), compare_masked);
	buffer_resize(out, 0);
	for (size_t i = 0; i < count; i++)
		buffer_printf(out, "%s\n", paths[i]);
}
