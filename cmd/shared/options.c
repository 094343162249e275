#include "shared/options.h"

#include <string.h>

const struct option_spec option_recursive = {
	.name = "recursive",
	.letter = 'r',
	.help = "work on everything under a folder",
};

const struct option_spec option_parents = {
	.name = "parents",
	.letter = 'p',
	.help = "create the bucket if it is missing",
};

const struct option_spec option_from_command = {
	.name = "from-command",
	.runs_command = true,
	.help = "in place of FILE, take '-- COMMAND...' and store its output, only if it exits with 0",
};

const struct option_spec option_no_wait = {
	.name = "no-wait",
	.help = "fail at once, with status 5, if another writer is uploading this key",
};

const struct option_spec option_dry_run = {
	.name = "dry-run",
	.letter = 'n',
	.help = "say what would change, and change nothing",
};

const struct option_spec option_preview = {
	.name = "dry-run",
	.letter = 'n',
	.needs = &option_recursive,
	.help = "list what would change, and change nothing",
};

const struct option_spec option_content_type = {
	.name = "content-type",
	.value = "TYPE",
	.help = "set the media type; a new object's goes by its extension otherwise",
};

const struct option_spec option_meta = {
	.name = "meta",
	.value = "K=V",
	.repeats = true,
	.help = "set user metadata, served as x-amz-meta-K",
};

const struct option_spec option_header = {
	.name = "header",
	.value = "K=V",
	.repeats = true,
	.help = "set a response header: cache-control, content-disposition, content-encoding, "
		"content-language or expires",
};

const struct option_spec option_tag = {
	.name = "tag",
	.value = "K=V",
	.repeats = true,
	.help = "set a tag, which can be changed later without a new write",
};

const struct option_spec option_public = {
	.name = "public",
	.help = "let anybody read the object over HTTP",
};

const struct option_spec option_private = {
	.name = "private",
	.help = "require credentials to read the object, even in a public bucket",
};

const struct option_spec option_if_match = {
	.name = "if-match",
	.value = "ETAG",
	.help = "only if the object to be changed has this ETag, quoted or not",
};

const struct option_spec option_if_none_match = {
	.name = "if-none-match",
	.help = "only if the key to be written does not exist",
};

const struct option_spec option_checksum = {
	.name = "checksum",
	.value = "ALGORITHM",
	.choices = "crc32|crc32c|crc64nvme|sha1|sha256",
	.help = "keep a checksum with the object",
};

const struct option_spec option_checksum_value = {
	.name = "checksum-value",
	.value = "DIGEST",
	.needs = &option_checksum,
	.help = "refuse a body with any other checksum; hex or base64",
};

const struct option_spec option_content_md5 = {
	.name = "content-md5",
	.value = "DIGEST",
	.help = "refuse a body with any other MD5; hex or base64",
};

int blame_command_line(struct error *err)
{
	struct error cause = *err;

	if (cause.code == ERR_INVALID)
		error_set(err, ERR_USAGE, "%s", cause.message);
	return -1;
}

static int parse_pair(struct pairs *pairs, const char *text, bool lower, struct error *err)
{
	size_t length = strcspn(text, "=");
	SCOPED(buffer) name = {0};

	if (length == 0 || !text[length])
		return error_set(err, ERR_USAGE, "'%s' is not of the form NAME=VALUE", text);
	buffer_add(&name, text, length);
	if (buffer_check(&name, err) < 0)
		return -1;
	if (lower)
		text_lower(name.data);
	return pairs_set(pairs, name.data, text + length + 1, err);
}

int assignment_parse(struct pairs *pairs, const char *text, struct error *err)
{
	return parse_pair(pairs, text, true, err);
}

int tag_parse(struct pairs *pairs, const char *text, struct error *err)
{
	return parse_pair(pairs, text, false, err);
}

static int collect_pairs(const struct arguments *args, const struct option_spec *option,
			 struct pairs *pairs, struct error *err)
{
	const char *text;

	for (size_t cursor = 0; (text = option_next(args, option, &cursor));)
		if (parse_pair(pairs, text, option != &option_tag, err) < 0)
			return error_prefix(err, "--%s", option->name);
	return 0;
}

/* Any other header would be the server's to set, or would change what a response means. */
static int check_header(const char *name, struct error *err)
{
	static const char *const allowed[] = {"cache-control", "content-disposition",
					      "content-encoding", "content-language", "expires"};

	for (size_t i = 0; i < COUNT_OF(allowed); i++)
		if (strcmp(name, allowed[i]) == 0)
			return 0;
	return error_set(err, ERR_USAGE, "--header: '%s' cannot be stored with an object", name);
}

static int apply_headers(const struct arguments *args, struct meta *meta, struct error *err)
{
	SCOPED(pairs) headers = {0};

	if (collect_pairs(args, &option_header, &headers, err) < 0)
		return -1;
	for (size_t i = 0; i < headers.count; i++)
		if (check_header(headers.items[i].name, err) < 0)
			return -1;
	return pairs_merge(&meta->headers, &headers, err);
}

int options_apply_meta(const struct arguments *args, struct meta *meta, struct error *err)
{
	static const struct option_spec *const opposite[] = {&option_private, NULL};
	const char *type = option_value(args, &option_content_type);

	if (option_excludes(args, &option_public, opposite, err) < 0 ||
	    (type && meta_set_content_type(meta, type, err) < 0) ||
	    collect_pairs(args, &option_meta, &meta->user, err) < 0 ||
	    collect_pairs(args, &option_tag, &meta->tags, err) < 0 ||
	    options_lock(args, &meta->lock, err) < 0 || apply_headers(args, meta, err) < 0)
		return -1;
	if (option_given(args, &option_public))
		meta->access = ACCESS_PUBLIC;
	if (option_given(args, &option_private))
		meta->access = ACCESS_PRIVATE;
	return meta_check(meta, err) < 0 ? blame_command_line(err) : 0;
}

int options_new_meta(const struct arguments *args, const char *key, const char *file,
		     struct meta *meta, struct error *err)
{
	const char *type = media_type_guess(key);

	if (!type && file)
		type = media_type_guess(file);
	if (meta_set_content_type(meta, type, err) < 0)
		return -1;
	return options_apply_meta(args, meta, err);
}

struct condition options_condition(const struct arguments *args)
{
	return (struct condition){
		.if_match = option_value(args, &option_if_match),
		.if_none_match = option_given(args, &option_if_none_match) ? "*" : NULL,
	};
}

enum digest_kind options_checksum(const struct arguments *args)
{
	const char *name = option_value(args, &option_checksum);

	return name ? digest_kind_parse(name) : DIGEST_NONE;
}

static int parse_digest(const struct arguments *args, const struct option_spec *option,
			enum digest_kind kind, struct digest *out, struct error *err)
{
	const char *text = option_value(args, option);

	if (!text || digest_from_hex(out, kind, text) || digest_from_base64(out, kind, text))
		return 0;
	return error_set(err, ERR_USAGE, "--%s takes a digest (%s) in hex or base64, not '%s'",
			 option->name, digest_name(kind), text);
}

int options_digests(const struct arguments *args, struct digests *out, struct error *err)
{
	*out = (struct digests){.keep = options_checksum(args)};
	if (parse_digest(args, &option_content_md5, DIGEST_MD5, &out->md5, err) < 0)
		return -1;
	return parse_digest(args, &option_checksum_value, out->keep, &out->checksum, err);
}

bool options_dry_run(const struct arguments *args)
{
	return option_given(args, &option_dry_run) || option_given(args, &option_preview);
}
