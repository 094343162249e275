/* Archives on their way in, with good checksums: exports, other tools' tars, and state files. */
#include "base/bytes.h"
#include "fuzz/support/sign.h"
#include "maintain/archive/secrets.h"
#include "maintain/archive/volume.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define MEMBERS_MAX 8
#define NEXT_MEMBER "\n---\n"

struct memory_sink {
	struct sink sink;
	struct buffer bytes;
};

static int keep_bytes(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	struct buffer *out = &CONTAINER_OF(sink, struct memory_sink, sink)->bytes;

	buffer_add(out, bytes, length);
	return buffer_check(out, err);
}

static void memory_sink_release(struct memory_sink *memory)
{
	buffer_release(&memory->bytes);
}

#define MEMORY_SINK_INIT ((struct memory_sink){.sink.write = keep_bytes})

/* What came in can be read, and fits into both APIs' replies. */
static int check_object(void *context, const struct list_entry *entry, struct error *err)
{
	SCOPED(buffer) body = {0};

	(void)context;
	if (strcmp(entry->key, "key") == 0 || strcmp(entry->key, "dir/a b") == 0)
		return 0;
	if (try_get(entry->key, &body, err) < 0)
		return -1;
	CHECK_NUMBER(body.length, entry->size);
	ask_about(entry->key);
	return 0;
}

/* All that a bucket takes in, it can give out, in an export that is good to import. */
static void check_export(void)
{
	SCOPED(reply) exported = {0};
	SCOPED(reply) imported = {0};

	ask(&exported, "GET /v1/box?export&no_reconcile", NO_BODY);
	CHECK_NUMBER(exported.status, 200);
	ask(&imported, "POST /v1/box?import&dry_run", exported.body);
	if (imported.status != 200)
		unit_fail(HERE(imported), "is %s", imported.body.next);
}

/* A line of an access key and a target says who sends the archive where. */
static void send_archive(struct input line, const struct buffer *archive)
{
	bool is_root = strcmp(input_until(&line, " "), ACCESS_KEY_ROOT) == 0;
	SCOPED(buffer) text = {0};
	SCOPED(reply) reply = {0};

	site_open();
	site.used = true;
	buffer_printf(&text, "POST /v1/%s\n\n", input_line(&line));
	if (strstr(text.data, "rate"))
		return;
	buffer_add(&text, archive->data, archive->length);
	sign_for_api(is_root ? ACCESS_KEY_ROOT : "box", &text);
	reply_to(&reply, &text);
	CHECK(store_is_confined() && (is_root || bucket_is_confined()));
	if (count_paths(FIXTURE_BUCKET, NULL) == 0)
		return;
	CHECK_OK(object_list(box, &(struct list_query){0}, check_object, NULL, NULL, ERR));
	if (reply.status < 300)
		check_export();
}

static bool names_a_file(const char *name)
{
	return *name && utf8_valid(name, strlen(name)) && !text_ends_with(name, "/");
}

/* The input is where it goes, its index's lines, and members: each a name, and then its bytes. */
static void export(struct input *input)
{
	struct input to = input_section(input, "\n"), index = input_section(input, NEXT_MEMBER);
	SCOPED(memory_sink) archive = MEMORY_SINK_INIT;
	SCOPED(volume_writer) writer = {0};
	SCOPED(pairs) secrets = {0};

	site_open();
	CHECK_OK(secrets_collect(store, &secrets, ERR));
	CHECK_OK(volume_writer_init(&writer, FORMAT_TAR, &archive.sink, ERR));
	buffer_add(&writer.lines, index.next, index.left);
	buffer_add_char(&writer.lines, '\n');
	substitute(&writer.lines, "&", "%0A");
	substitute(&writer.lines, "@ROOT@", pairs_get(&secrets, "root-token"));
	for (int i = 0; i < MEMBERS_MAX && input->left > 0; i++) {
		struct input body = input_section(input, NEXT_MEMBER);
		const char *name = input_line(&body);

		if (names_a_file(name))
			volume_queue(&writer, &(struct pack_header){name, body.left, 0, false},
				     body.next);
	}
	CHECK_OK(volume_finish(&writer, ERR));
	send_archive(to, &archive.bytes);
}

/* A line of the type's letter and the name, a line of the link's target, and the bytes. */
static void add_tar_member(struct buffer *out, struct input text)
{
	char header[TAR_BLOCK] = "", padding[TAR_BLOCK] = "";
	unsigned sum = 0;

	header[156] = (char)input_byte(&text);
	text_copy(header, 100, input_line(&text));
	text_copy(header + 157, 100, input_line(&text));
	(void)snprintf(header + 124, 12, "%011o", (unsigned)text.left);
	memcpy(header + 257, "ustar\00000", 9);
	memset(header + 148, ' ', 8);
	for (size_t i = 0; i < sizeof(header); i++)
		sum += (uint8_t)header[i];
	(void)snprintf(header + 148, 8, "%06o", sum);
	buffer_add(out, header, sizeof(header));
	buffer_add(out, text.next, text.left);
	buffer_add(out, padding, -text.left % TAR_BLOCK);
}

/* As one gzip member of a stored block. */
static void wrap_in_gzip(struct buffer *bytes)
{
	char head[15] = "\x1f\x8b\x08\0\0\0\0\0\0\0\1", tail[8];
	struct digest crc = digest_of(DIGEST_CRC32, bytes->data, bytes->length);

	bytes_put(head + 11, 2, bytes->length);
	bytes_put(head + 13, 2, ~bytes->length);
	bytes_put(tail, 4, __builtin_bswap32((uint32_t)bytes_get(crc.bytes, 4)));
	bytes_put(tail + 4, 4, bytes->length);
	edit_apply((struct edit){0, 0, {head, sizeof(head)}}, bytes);
	buffer_add(bytes, tail, sizeof(tail));
}

/* The input is where it goes, whether it is compressed, an edit to the result, and members. */
static void tar(struct input *input)
{
	static const char end[2 * TAR_BLOCK];
	struct input to = input_section(input, "\n");
	bool is_gzip = input_number(input) & 1;
	struct edit edit = input_edit(input);
	SCOPED(buffer) archive = {0};

	/* A sparse file may be of any size, and reading its holes takes as long as that. */
	if (memmem(input->next, input->left, "sparse", strlen("sparse")))
		return;
	for (int i = 0; i < MEMBERS_MAX && input->left > 0; i++)
		add_tar_member(&archive, input_section(input, NEXT_MEMBER));
	buffer_add(&archive, end, sizeof(end));
	if (is_gzip)
		wrap_in_gzip(&archive);
	edit_apply(edit, &archive);
	send_archive(to, &archive);
}

/* The input is where it goes, an edit to the result, and the name of its one member. */
static void zip(struct input *input)
{
	struct input to = input_section(input, "\n");
	struct edit edit = input_edit(input);
	struct pack_header header = {.name = input_line(input)};
	SCOPED(memory_sink) archive = MEMORY_SINK_INIT;
	struct pack *pack = NULL;

	if (!names_a_file(header.name))
		return;
	header.size = input->left;
	CHECK_OK(pack_new(&pack, FORMAT_ZIP, &archive.sink, ERR));
	CHECK_OK(pack_begin(pack, &header, ERR));
	CHECK_OK(pack_write(pack, input->next, input->left, ERR));
	CHECK_OK(pack_end(pack, ERR));
	CHECK_OK(pack_finish(pack, ERR));
	pack_free(pack);
	edit_apply(edit, &archive.bytes);
	send_archive(to, &archive.bytes);
}

/* The input is where it goes, and the very bytes, for the sake of the decompressors. */
static void compressed(struct input *input)
{
	struct input to = input_section(input, "\n");
	SCOPED(buffer) archive = {0};

	buffer_add(&archive, input->next, input->left);
	send_archive(to, &archive);
}

static int export_since(const struct buffer *since, struct memory_sink *state,
			struct export_report *report)
{
	SCOPED(memory_sink) archive = MEMORY_SINK_INIT;
	struct trickle source;
	struct export_options options = {.bucket = "box",
					 .as_listed = true,
					 .since = trickle_init(&source, input_of(since), 0),
					 .state = &state->sink};

	*report = (struct export_report){0};
	return store_export(store, &options, &archive.sink, report, ERR);
}

/* The lines of an earlier export's state. Whatever it says, the next one is right. */
static void state_file(struct input *input)
{
	SCOPED(buffer) given = {0};
	SCOPED(memory_sink) next = MEMORY_SINK_INIT;
	SCOPED(memory_sink) last = MEMORY_SINK_INIT;
	struct export_report report;
	char created[24];

	site_open();
	(void)snprintf(created, sizeof(created), "%" PRId64, bucket_created(box));
	buffer_add(&given, input->next, input->left);
	substitute(&given, "@CREATED@", created);
	buffer_printf(&given, "end crc=%" PRIu32 "\n",
		      crc32c_add(0, buffer_text(&given), given.length));
	if (export_since(&given, &next, &report) < 0)
		return;
	CHECK_NUMBER(report.objects + report.unchanged, 2);
	CHECK_OK(export_since(&next.bytes, &last, &report));
	CHECK_NUMBER(report.unchanged, 2);
}

FUZZER(archive, {"export", export}, {"tar", tar}, {"zip", zip}, {"state-file", state_file},
       {"compressed", compressed})
