#include "rest/tar.h"

static int name_key(struct buffer *key, const char *prefix, const char *name, struct error *err)
{
	while (text_starts_with(name, "./"))
		name += 2;
	if (key_check(name, err) < 0)
		return -1;
	if (!key_is_path(name))
		return error_set(err, ERR_INVALID_KEY, "the name is not a plain relative path");
	buffer_printf(key, "%s%s", prefix ? prefix : "", name);
	return buffer_check(key, err);
}

static int put_member(struct txn *txn, const struct member *member,
		      const struct tar_options *options, struct error *err)
{
	SCOPED(buffer) key = {0};
	SCOPED(meta) meta = {.access = options->access};

	if (member->kind == MEMBER_HARD_LINK || member->kind == MEMBER_SYMLINK) {
		error_set(err, ERR_INVALID, "a link cannot be an object");
		return error_hint(err, "tar --dereference --hard-dereference stores the files");
	}
	if (member->kind != MEMBER_FILE)
		return error_set(err, ERR_INVALID, "a device or FIFO cannot be an object");
	if (name_key(&key, options->prefix, member->name, err) < 0)
		return -1;
	struct put_request put = {.key = key.data, .body = member->body, .meta = &meta};
	struct batch_member about = {.key = key.data, .meta = &meta, .only_if = &put.only_if};

	if (meta_set_content_type(&meta, media_type_guess(key.data), err) < 0 ||
	    options->admit(options->context, &about, err) < 0)
		return -1;
	return txn_put(txn, &put, NULL, err);
}

int tar_read(struct txn *txn, struct reader *source, const struct tar_options *options,
	     uint64_t *count, struct error *err)
{
	OWNED(unpack) unpack = NULL;
	struct member member;
	struct unpack_source archive = {.reader = source, .only_tar = true, .is_confined = true};
	int more = unpack_new(&unpack, &archive, err);

	while (more >= 0 && (more = unpack_next(unpack, &member, err)) > 0) {
		if (member.kind == MEMBER_DIRECTORY)
			continue;
		if (put_member(txn, &member, options, err) < 0)
			return error_prefix(err, "entry '%s'", member.name);
		(*count)++;
	}
	return more;
}
