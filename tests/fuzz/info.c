/* What is stored about an object: its info's lines, attributes, sidecars, uploads and slots. */
#include "store/info.h"
#include "base/bytes.h"
#include "base/fs.h"
#include "fuzz/support/sign.h"
#include "store/slot.h"

#include <string.h>
#include <sys/xattr.h>

static int add_up(void *total, const struct part_info *part, struct error *err)
{
	(void)err;
	CHECK(!__builtin_add_overflow(*(uint64_t *)total, part->size, (uint64_t *)total));
	CHECK(part->number >= 1 && part->number <= PART_NUMBER_MAX);
	return 0;
}

static void lines(struct input *input)
{
	SCOPED(object_info) info = {0};
	SCOPED(object_info) again = {0};
	SCOPED(buffer) text = {0};
	uint64_t total = 0;

	if (object_info_decode(&info, input->next, input->left, ERR) < 0) {
		CHECK(ERR->code == ERR_DAMAGED);
		return;
	}
	object_info_encode(&text, &info);
	CHECK_OK(object_info_decode(&again, text.data, text.length, ERR));
	CHECK(info_equal(&info, &again));
	CHECK(again.meta.lock.until == info.meta.lock.until && again.modified == info.modified);
	if (object_parts(&info, add_up, &total, ERR) == 0)
		CHECK(total <= info.content.size);
}

/* A key, and a version's id and name. */
static void slot(struct input *input)
{
	const char *key = input_line(input);
	struct version_ref version = {.id = input_option(input)};
	char stored[KEY_SIZE];
	struct slot parsed;

	version.name = input_option(input);
	slot_parse(&parsed, key);
	if (slot_of_ref(stored, key, &version, ERR) < 0)
		return;
	slot_parse(&parsed, stored);
	CHECK_TEXT(parsed.key, key);
	CHECK_TEXT(slot_ref(&parsed).id, version.id);
	CHECK_TEXT(slot_ref(&parsed).name, version.name);
}

static void open_forged_site(void)
{
	site_open();
	site.damaged = true;
	buffer_release(&warnings);
}

/* Whatever is said of it, an object gives its own bytes or none, and can be replaced. */
static void exercise(const char *key, const char *bytes)
{
	SCOPED(buffer) body = {0};
	SCOPED(reply) reply = {0};

	if (try_get(key, &body, ERR) == 0)
		CHECK_TEXT(body.data, bytes);
	ask_about(key);
	if (try_append(key, "more", false, ERR) == 0 && try_get(key, &body, ERR) == 0)
		CHECK(text_starts_with(body.data, bytes) && text_ends_with(body.data, "more"));
	ask(&reply, "GET /box?list-type=2&fetch-owner=true", NO_BODY);
	CHECK(bucket_is_confined());
	site.used = try_delete(key, ERR) < 0 || count_paths(FIXTURE_PRIVATE "/versions", NULL);
}

/* Lines of NAME=value, for attributes user.NAME. An "&" in a value is a line break. */
static void attributes(struct input *input)
{
	open_forged_site();
	put("file", "bytes");
	for (int i = 0; i < 8 && input->left > 0; i++) {
		SCOPED(buffer) name = {0};
		SCOPED(buffer) value = {0};
		struct input line = input_section(input, "\n");

		buffer_printf(&name, "user.%s", input_until(&line, "="));
		buffer_add(&value, line.next, line.left);
		substitute(&value, "&", "\n");
		/* A name may be too long, and a filesystem may have no attributes. */
		(void)setxattr(FIXTURE_BUCKET "/file", name.data, value.data, value.length, 0);
	}
	exercise("file", "bytes");
}

/* Replaces `text` with the one file that matches, and returns its path. */
static const char *load_only(const char *glob_pattern, struct buffer *text)
{
	const char *path;

	CHECK_NUMBER(count_paths(glob_pattern, &path), 1);
	buffer_resize(text, 0);
	CHECK(fs_read_file(AT_FDCWD, path, text, MIB) == 0);
	return path;
}

static void add_to_only(const char *glob_pattern, struct input lines)
{
	SCOPED(buffer) text = {0};
	const char *path = load_only(glob_pattern, &text);

	buffer_add(&text, lines.next, lines.left);
	unit_write_file(path, text.data, text.length);
}

/* Lines to add to the sidecar of an object that has no natural path, and too much metadata. */
static void sidecar(struct input *input)
{
	struct meta meta = {.user = {&(struct pair){"large", (char *)pattern(0, 4000)}, 1}};
	struct memory_reader memory;
	struct put_request request = {
		.key = "../file", .body = memory_reader_init(&memory, "bytes", 5), .meta = &meta};
	SCOPED(reply) reply = {0};

	open_forged_site();
	CHECK_OK(object_put(box, &request, NULL, ERR));
	add_to_only(FIXTURE_PRIVATE "/meta/*/*", *input);
	if (memmem(input->next, input->left, "key=", strlen("key=")))
		ask(&reply, "POST /v1/_admin/reconcile?bucket=box", NO_BODY);
	exercise(request.key, "bytes");
	site.used |= reply.status != 0;
}

/* Lines to add to an upload's description, an empty line, and lines to add to its part's. */
static void upload(struct input *input)
{
	static const char *const requests[] = {"GET /box?uploads", "GET /box/up?uploadId=@UPLOAD@",
					       "PUT /box/up?uploadId=@UPLOAD@&partNumber=2",
					       "POST /v1/box/up?upload_id=@UPLOAD@"};
	SCOPED(buffer) part = {0};
	SCOPED(reply) reply = {0};

	open_forged_site();
	site.used = true;
	struct input own = input_section(input, "\n\n");

	own.left += own.left > 0 && input->left > 0;
	add_to_only(FIXTURE_PRIVATE "/multipart/*/upload", own);
	const char *path = load_only(FIXTURE_PRIVATE "/multipart/*/1", &part);
	char *trailer = part.data + part.length - 256;

	memcpy(trailer + strlen(trailer), input->next, smaller(input->left, 252 - strlen(trailer)));
	bytes_put(trailer + 252, 4, crc32c_add(0, trailer, 252));
	unit_write_file(path, part.data, part.length);
	for (size_t i = 0; i < COUNT_OF(requests); i++)
		ask(&reply, requests[i], NO_BODY);
	if (reply.status < 300)
		exercise("up", "part");
	site.used = true;
}

FUZZER(info, {"lines", lines}, {"slot", slot}, {"attributes", attributes}, {"sidecar", sidecar},
       {"upload", upload})
