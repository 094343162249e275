/* /v1/BUCKET?batch and ?move: many changes in one transaction. */
#include "rest/routes.h"
#include "rest/tar.h"

#include <objctl/batch.h>

#include <string.h>
#include <strings.h>

/* The start of a body, which was read to tell its format, and then the rest. */
struct rejoined {
	struct reader reader;
	struct memory_reader start;
	struct reader *rest;
};

static ssize_t read_rejoined(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct rejoined *body = CONTAINER_OF(reader, struct rejoined, reader);

	return reader_read(body->start.left > 0 ? &body->start.reader : body->rest, out, size, err);
}

static bool says_tar(const struct request *request)
{
	const char *type = request_header(request, "content-type");

	return type && strncasecmp(type, TAR_MEDIA_TYPE, strlen(TAR_MEDIA_TYPE)) == 0;
}

static int decide_member(const struct call *call, const struct batch_member *member,
			 struct error *err)
{
	struct access_request request = call_request(call, ACTION_DELETE_OBJECT, member->key);

	if (member->meta)
		return call_label(call, ACTION_MODIFY_OBJECT, member->key, member->meta, err);
	if (member->to)
		return acl_admit_move(&call->caller, &request, member->to, ACCESS_INHERIT, err);
	request.version = member->version;
	return access_check(&call->caller, &request, err);
}

/* All members share one guard, so it is told nothing about any of them. */
static int admit_member(void *context, const struct batch_member *member, struct error *err)
{
	struct call *call = context;
	struct access_request any = call_request(call, ACTION_MODIFY_OBJECT, NULL);

	if (key_check(member->key, err) < 0 || decide_member(call, member, err) < 0)
		return -1;
	member->only_if->guard = member->to
					 ? access_guard_init_move(&call->guard, &call->caller, &any)
					 : access_guard_init(&call->guard, &call->caller, &any);
	return 0;
}

static int read_operations(struct call *call, struct txn *txn, struct reader *source,
			   struct batch_counts *counts, struct error *err)
{
	struct batch_options options = {
		.admit = admit_member, .context = call, .guess_types = true};
	struct tar_options tar = {.prefix = request_query(call->request, "prefix"),
				  .admit = admit_member,
				  .context = call};
	const char *access = request_header(call->request, ACCESS_HEADER);
	struct rejoined body = {.reader.read = read_rejoined, .rest = source};
	char start[TAR_BLOCK];
	ssize_t length = reader_fill(source, start, sizeof(start), err);

	if (length < 0 || read_access(access, &tar.access, err) < 0)
		return -1;
	memory_reader_init(&body.start, start, (size_t)length);
	if (says_tar(call->request) || unpack_recognises_tar(start, (size_t)length))
		return tar_read(txn, &body.reader, &tar, &counts->puts, err);
	if (tar.prefix || access)
		return error_set(
			err, ERR_INVALID,
			"prefix and X-Beyond-Access are for a tar archive, not JSON Lines");
	return batch_read(txn, &body.reader, &options, counts, err);
}

/* The operations were read to the body's end, so the digest is whole. */
static int check_digest(struct digest_reader *body, const struct digest *expected,
			struct error *err)
{
	struct digest found = hasher_finish(&body->hasher);

	if (expected->kind != DIGEST_NONE && !digest_equal(&found, expected))
		return error_set(err, ERR_BAD_DIGEST, "the body does not match its Content-MD5");
	return 0;
}

int rest_batch(struct call *call, struct error *err)
{
	OWNED(txn) txn = NULL;
	struct batch_counts counts = {0};
	struct digest md5 = {0};
	struct digest_reader body;

	if (http_content_md5(call->request, &md5, err) < 0 ||
	    txn_new(&txn, call->bucket, err) < 0 ||
	    read_operations(call, txn, digest_reader_init(&body, call->request->body, md5.kind),
			    &counts, err) < 0 ||
	    check_digest(&body, &md5, err) < 0 || txn_commit(txn, err) < 0)
		return -1;

	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_number(out, "stored", counts.puts);
	emit_number(out, "deleted", counts.deletes);
	emit_number(out, "moved", counts.moves);
	emit_close(out, '}');
	return 0;
}

int rest_move_prefix(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "prefix to", err);
	const char *prefix, *to;
	uint64_t moved;

	if (!body || member_required(body, "prefix", &prefix, err) < 0 ||
	    member_required(body, "to", &to, err) < 0 ||
	    call_allow(call, ACTION_GET_OBJECT, NULL, err) < 0 ||
	    call_allow(call, ACTION_MODIFY_OBJECT, NULL, err) < 0 ||
	    call_allow(call, ACTION_DELETE_OBJECT, NULL, err) < 0 ||
	    object_move_prefix(call->bucket, prefix, to, &moved, err) < 0)
		return -1;

	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_number(out, "moved", moved);
	emit_close(out, '}');
	return 0;
}
