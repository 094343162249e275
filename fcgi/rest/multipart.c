/* /v1/BUCKET/KEY?uploads and ?upload_id=, and the listing of /v1/BUCKET?uploads. */
#include "rest/routes.h"

#include <objctl/multipart.h>

#include <string.h>

/* A page in the making, and the cursor that would follow it. */
struct page {
	struct buffer *out;
	struct buffer cursor;
};

static struct upload_ref upload_of(const struct call *call)
{
	return (struct upload_ref){call->bucket, call->key,
				   request_query(call->request, "upload_id")};
}

static int check_part_number(uint64_t number, uint32_t *out, struct error *err)
{
	if (number < 1 || number > PART_NUMBER_MAX)
		return error_set(err, ERR_INVALID_PART,
				 "'part_number' must be a number from 1 to %d", PART_NUMBER_MAX);
	*out = (uint32_t)number;
	return 0;
}

static void emit_upload(struct buffer *out, const struct upload_info *upload)
{
	emit_open(out, NULL, '{');
	emit_text(out, "key", upload->key);
	emit_text(out, "upload_id", upload->id);
	emit_time(out, "created", upload->created);
	emit_close(out, '}');
}

static void emit_part(struct buffer *out, const struct part_info *part)
{
	emit_open(out, NULL, '{');
	emit_number(out, "part_number", part->number);
	emit_etag(out, part->etag);
	emit_number(out, "size", part->size);
	emit_time(out, "last_modified", part->modified);
	emit_close(out, '}');
}

int rest_create_upload(struct call *call, struct error *err)
{
	SCOPED(meta) meta = {0};
	struct upload_info upload;

	if (read_meta(call, &meta, err) < 0 ||
	    call_label(call, ACTION_MODIFY_OBJECT, call->key, &meta, err) < 0 ||
	    multipart_create(call->bucket, call->key, &meta, NULL, &upload, err) < 0)
		return -1;
	emit_upload(reply_json(call, 201), &upload);
	return 0;
}

static int store_part(struct call *call, struct reader *body, const struct digests *expect,
		      struct error *err)
{
	struct upload_ref upload = upload_of(call);
	struct part_info part;
	uint64_t given = 0;
	uint32_t number = 0;

	if (query_number(call, "part_number", &given, err) < 0 ||
	    check_part_number(given, &number, err) < 0 ||
	    multipart_put(&upload, number, body, expect, &part, err) < 0)
		return -1;
	http_add_etag(call->response, part.etag);
	emit_part(reply_json(call, 201), &part);
	return 0;
}

int rest_put_part(struct call *call, struct error *err)
{
	struct digests expect = {0};

	if (http_content_md5(call->request, &expect.md5, err) < 0)
		return -1;
	return store_part(call, call->request->body, &expect, err);
}

int rest_copy_part(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "source range", err);
	OWNED(object) source = NULL;
	const char *source_key, *text = NULL;
	struct byte_range range;

	if (!body || member_required(body, "source", &source_key, err) < 0 ||
	    member_text(body, "range", &text, err) < 0 ||
	    call_open_source(call, source_key, &(struct version_ref){0}, &source, err) < 0 ||
	    http_range_parse(text, object_info(source)->content.size, &range, err) < 0)
		return -1;
	if (text && !range.partial)
		return error_set(err, ERR_INVALID, "'range' must be like bytes=0-99, not '%s'",
				 text);
	return store_part(call, object_read(source, range.offset, range.length), NULL, err);
}

static void page_begin(struct page *page, struct call *call, const char *name)
{
	*page = (struct page){.out = reply_json(call, 200)};
	emit_open(page->out, NULL, '{');
	emit_open(page->out, name, '[');
}

static void page_release(struct page *page)
{
	buffer_release(&page->cursor);
}

static int page_end(struct page *page, bool truncated, struct error *err)
{
	emit_close(page->out, ']');
	if (truncated)
		emit_text(page->out, "next_cursor", buffer_text(&page->cursor));
	emit_close(page->out, '}');
	return buffer_check(&page->cursor, err);
}

static int visit_part(void *context, const struct part_info *part, struct error *err)
{
	struct page *page = context;

	emit_part(page->out, part);
	buffer_resize(&page->cursor, 0);
	buffer_add_number(&page->cursor, part->number);
	return buffer_check(page->out, err);
}

int rest_list_parts(struct call *call, struct error *err)
{
	struct upload_ref upload = upload_of(call);
	SCOPED(page) page;
	uint64_t after = 0, limit;
	bool truncated;

	page_begin(&page, call, "parts");
	if (query_number(call, "cursor", &after, err) < 0 || query_limit(call, &limit, err) < 0 ||
	    multipart_parts(&upload, (uint32_t)smaller(after, PART_NUMBER_MAX), (uint32_t)limit,
			    visit_part, &page, &truncated, err) < 0)
		return -1;
	return page_end(&page, truncated, err);
}

/* The cursor is ID:KEY. */
static int visit_upload(void *context, const struct upload_info *upload, bool is_prefix,
			struct error *err)
{
	struct page *page = context;

	(void)is_prefix;
	emit_upload(page->out, upload);
	buffer_resize(&page->cursor, 0);
	buffer_printf(&page->cursor, "%s:%s", upload->id, upload->key);
	return buffer_check(page->out, err);
}

static int read_upload_cursor(const char *cursor, struct upload_query *query,
			      char id[UPLOAD_ID_SIZE], struct error *err)
{
	if (!cursor || !*cursor)
		return 0;

	size_t length = strcspn(cursor, ":");

	if (!cursor[length] || length >= UPLOAD_ID_SIZE)
		return error_set(err, ERR_INVALID, "cursor must be an earlier page's next_cursor");
	text_copy(id, length + 1, cursor);
	query->after_id = id;
	query->after_key = cursor + length + 1;
	return 0;
}

int rest_list_uploads(struct call *call, struct error *err)
{
	struct upload_query query = {.prefix = request_query(call->request, "prefix")};
	char id[UPLOAD_ID_SIZE];
	SCOPED(page) page;
	bool truncated;

	page_begin(&page, call, "uploads");
	if (read_upload_cursor(request_query(call->request, "cursor"), &query, id, err) < 0 ||
	    query_limit(call, &query.limit, err) < 0 ||
	    multipart_list(call->bucket, &query, visit_upload, &page, &truncated, err) < 0)
		return -1;
	return page_end(&page, truncated, err);
}

/* Takes an entry of the listing of parts as it is. */
static int read_choice(json_t *entry, struct part_choice *choice, struct error *err)
{
	const char *etag = "";
	uint64_t number = 0;

	if (members_check(entry, "part_number etag size last_modified", err) < 0 ||
	    member_number(entry, "part_number", &number, err) < 0 ||
	    check_part_number(number, &choice->number, err) < 0 ||
	    member_text(entry, "etag", &etag, err) < 0)
		return -1;

	size_t length = strlen(etag);
	size_t quotes = length > 2 && etag[0] == '"' && etag[length - 1] == '"';

	text_copy(choice->etag, smaller(length - 2 * quotes + 1, sizeof(choice->etag)),
		  etag + quotes);
	return 0;
}

/* Fills `choices` with an array of `struct part_choice`. */
static int read_choices(json_t *list, struct buffer *choices, struct error *err)
{
	size_t count = json_array_size(list);

	if (list && (count < 1 || count > PART_NUMBER_MAX))
		return error_set(err, ERR_INVALID_PART, "'parts' must be a list of 1 to %d parts",
				 PART_NUMBER_MAX);
	for (size_t i = 0; i < count; i++) {
		struct part_choice choice = {0};

		if (read_choice(json_array_get(list, i), &choice, err) < 0)
			return error_prefix(err, "parts[%zu]", i);
		buffer_add(choices, &choice, sizeof(choice));
	}
	return buffer_check(choices, err);
}

static int keep_alive(void *context, uint64_t done, uint64_t total, struct error *err)
{
	(void)done;
	(void)total;
	return reply_keep_alive(context, 201, err);
}

int rest_complete_upload(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "parts", err);
	struct upload_ref upload = upload_of(call);
	SCOPED(object_info) info = {0};
	SCOPED(buffer) choices = {0};
	struct http_conditions conditions;

	if (!body || read_choices(json_object_get(body, "parts"), &choices, err) < 0)
		return -1;

	struct complete_request complete = {
		.parts = (const void *)choices.data,
		.part_count = choices.length / sizeof(struct part_choice),
		.only_if = *http_conditions_read(&conditions, call->request, ""),
		.progress = keep_alive,
		.context = call,
	};

	complete.only_if.guard = call_guard(call, ACTION_MODIFY_OBJECT, NULL);
	if (multipart_complete(&upload, &complete, &info, err) < 0)
		return -1;
	reply_written(call, 201, &info);
	return 0;
}

int rest_abort_upload(struct call *call, struct error *err)
{
	struct upload_ref upload = upload_of(call);

	if (multipart_abort(&upload, err) < 0)
		return -1;
	call->response->status = 204;
	return 0;
}
