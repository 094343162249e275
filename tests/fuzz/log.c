/*
 * A bucket's log, tablets, summaries, state and events, forged with good checksums. The bucket is
 * a sealed tablet and then a live segment that has yet to be replayed, as after a power cut.
 */
#include "base/bytes.h"
#include "fuzz/support/sign.h"
#include "store/event.h"
#include "store/segment.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RECORDS_MAX 8
#define TIME 1000000000
#define BASE 1000 /* of the feed's numbers */
#define USUAL_TABLET "1 7\npacked\n\n\nsmall"
#define USUAL_LIVE "1 3\nplain\n\n\nbytes"

struct forgery {
	struct buffer tablet;
	struct buffer live;
	struct state state;
};

static void forgery_release(struct forgery *forgery)
{
	buffer_release(&forgery->tablet);
	buffer_release(&forgery->live);
}

/* The info is what is right for the body, and then the given lines, which so have the last word. */
static void add_info(struct buffer *out, struct input lines, struct input body)
{
	struct digest md5 = digest_of(DIGEST_MD5, body.next, body.left);
	char etag[HEX_SIZE(DIGEST_MAX)];

	buffer_printf(out, "size=%zu\netag=%s\ncrc=%08" PRIx32 "\nmtime=%d\n", body.left,
		      digest_hex(etag, &md5), crc32c_add(0, body.next, body.left), TIME);
	buffer_add(out, lines.next, lines.left);
	substitute(out, "&", "\n");
	buffer_add_text(out, lines.left > 0 ? "\n" : "");
}

/* Lines for "TYPE FLAGS DISTANCE", the key, the staged name and the info, and then the body. */
static void add_record(struct buffer *out, struct position *at, struct input text)
{
	struct record record = {.time = TIME, .at = *at};
	SCOPED(buffer) info = {0};
	char *numbers = input_line(&text);

	record.type = (uint8_t)strtoul(numbers, &numbers, 10);
	record.flags = (uint16_t)strtoul(numbers, &numbers, 10);
	record.flush = at->sequence - strtoul(numbers, NULL, 10);
	text_copy(record.key, sizeof(record.key), input_line(&text));
	text_copy(record.staged, sizeof(record.staged), input_line(&text));
	struct input lines = input_section(&text, "\n");

	add_info(&info, lines, text);
	record.fields = info.data;
	record.fields_size = record_has_info(&record) ? info.length : 0;
	record.body = text.next;
	record.body_size = text.left;
	record.body_crc = crc32c_add(0, text.next, text.left);
	record_encode(out, &record);
	*at = record_end(&record);
}

static void add_records(struct buffer *out, struct position *at, struct input text)
{
	for (int i = 0; i < RECORDS_MAX && text.left > 0; i++)
		add_record(out, at, input_section(&text, "\n---\n"));
}

static void forgery_init(struct forgery *forgery, struct input tablet, struct input live)
{
	struct position at = {{1, 1}, 0, 1};

	site_vacate();
	site.damaged = true;
	*forgery = (struct forgery){0};
	add_records(&forgery->tablet, &at, tablet.left ? tablet : input_of_text(USUAL_TABLET));
	at = (struct position){{at.sequence, 2}, 0, at.sequence};
	forgery->state = (struct state){
		.created = 1, .end = at, .checkpoint = at, .last_tablet = 1, .began = BASE * 1000};
	add_records(&forgery->live, &at, live.left ? live : input_of_text(USUAL_LIVE));
}

static void write_segment(struct segment segment, const char *suffix, const struct buffer *bytes)
{
	char name[SEGMENT_NAME_SIZE], path[sizeof(FIXTURE_PRIVATE "/log/") + SEGMENT_NAME_SIZE];

	(void)snprintf(path, sizeof(path), FIXTURE_PRIVATE "/log/%s",
		       segment_name(name, &segment, suffix));
	unit_write_file(path, buffer_text(bytes), bytes->length);
}

static void write_state(const struct state *state)
{
	char slot[256] = "objstate\1";
	uint64_t fields[sizeof(*state) / sizeof(uint64_t)];

	memcpy(fields, state, sizeof(fields));
	for (size_t i = 0; i < COUNT_OF(fields); i++)
		bytes_put(slot + 16 + 8 * i, 8, fields[i]);
	bytes_put(slot + 12, 4, crc32c_add(0, slot + 16, sizeof(slot) - 16));
	unit_write_file(FIXTURE_PRIVATE "/state", slot, sizeof(slot));
}

static void write_log(const struct forgery *forgery)
{
	write_segment((struct segment){1, 1}, "", &forgery->tablet);
	write_segment(forgery->state.end.segment, "", &forgery->live);
	write_state(&forgery->state);
	unit_write_file(FIXTURE_PRIVATE "/tmp/1-1-1", "staged", strlen("staged"));
}

static int read_object(void *context, const struct list_entry *entry, struct error *err)
{
	SCOPED(buffer) body = {0};

	(void)context;
	if (try_get(entry->key, &body, err) == 0)
		CHECK(!shows(&body, OUTSIDE_THE_STORE) && !shows(&body, IN_ANOTHER_BUCKET));
	return 0;
}

/* Forged files may make anything fail, but not crash, hang, garble a reply or leave the bucket. */
static void exercise(void)
{
	static const char *const requests[] = {
		"GET /box?versions", "GET /v1/box?events",
		"PUT /box/plain",    "POST /v1/_admin/gc?bucket=box",
		"GET /v1/box?stats",
	};
	SCOPED(reply) reply = {0};

	if (fixture_try_open(ERR) < 0)
		return;
	site.server.store = store;
	if (object_list(box, &(struct list_query){0}, read_object, NULL, NULL, ERR) < 0)
		CHECK(*ERR->message);
	for (size_t i = 0; i < COUNT_OF(requests); i++)
		ask(&reply, requests[i], NO_BODY);
	CHECK(store_is_confined() && bucket_is_confined());
}

/* The tablet's records, a line of "===" and the live segment's. */
static void segments(struct input *input)
{
	SCOPED(forgery) forgery;
	struct input tablet = input_section(input, "\n===\n");

	forgery_init(&forgery, tablet, *input);
	write_log(&forgery);
	exercise();
}

/* One chunk of the tablet's summary. */
static void summary(struct input *input)
{
	SCOPED(forgery) forgery;
	SCOPED(buffer) file = {0};

	forgery_init(&forgery, NO_BODY, NO_BODY);
	for (int chunk = 0; chunk < 2; chunk++, input->left = 0) {
		char place[16] = "\1", header[8];

		bytes_put(place + 8, 8, file.length);
		bytes_put(header, 4, input->left);
		bytes_put(
			header + 4, 4,
			crc32c_add(crc32c_add(0, place, sizeof(place)), input->next, input->left));
		buffer_add(&file, header, sizeof(header));
		buffer_add(&file, input->next, input->left);
	}
	write_log(&forgery);
	write_segment((struct segment){1, 1}, SUMMARY_SUFFIX, &file);
	exercise();
	/* One that makes no sense gives way to a scan. */
	CHECK_CONTAINS(keys(&(struct list_query){0}), "plain");
}

/* A block of events: the numbers that it covers, and its bytes. */
static void events(struct input *input)
{
	SCOPED(forgery) forgery;
	SCOPED(buffer) block = {0};
	char header[28] = "OBJE";

	forgery_init(&forgery, NO_BODY, NO_BODY);
	bytes_put(header + 8, 8, input_number(input));
	bytes_put(header + 16, 8, input_number(input));
	bytes_put(header + 24, 4, input->left);
	bytes_put(header + 4, 4,
		  crc32c_add(crc32c_add(0, header + 8, 20), input->next, input->left));
	buffer_add(&block, header, sizeof(header));
	buffer_add(&block, input->next, input->left);
	write_log(&forgery);
	unit_write_file(FIXTURE_PRIVATE "/events/00000000000003e9", block.data, block.length);
	exercise();
}

/* Pairs of lines: the position of one of the state's fields, and its value. */
static void state(struct input *input)
{
	SCOPED(forgery) forgery;
	uint64_t fields[sizeof(struct state) / sizeof(uint64_t)];

	forgery_init(&forgery, NO_BODY, NO_BODY);
	write_log(&forgery);
	memcpy(fields, &forgery.state, sizeof(fields));
	while (input->left > 0) {
		size_t position = input_number(input) % COUNT_OF(fields);

		fields[position] = input_number(input);
	}
	memcpy(&forgery.state, fields, sizeof(fields));
	write_state(&forgery.state);
	exercise();
}

static void check_event(const struct record *record)
{
	SCOPED(buffer) bytes = {0};
	struct event event, again;

	if (event_from_record(&event, record, BASE, ERR) <= 0)
		return;
	event_encode(&bytes, &event);
	CHECK_NUMBER(event_decode(&again, bytes.data, bytes.length - 1), 0);
	CHECK_NUMBER(event_decode(&again, bytes.data, bytes.length), bytes.length);
	CHECK(again.sequence == event.sequence && again.size == event.size &&
	      again.kind == event.kind);
	CHECK_TEXT(again.key, event.key);
	CHECK_TEXT(again.version_name, event.version_name);
}

/* The bytes of one record, whose magic and checksums are put right. It must encode as it was. */
static void record(struct input *input)
{
	const struct segment segment = {0};
	char *bytes = input_copy(input->next, input->left), place[16] = "";
	SCOPED(buffer) encoded = {0};
	struct record read;

	if (input->left < RECORD_HEADER_SIZE)
		return;
	size_t text =
		bytes_get(bytes + 29, 1) + bytes_get(bytes + 32, 2) + bytes_get(bytes + 36, 4);

	bytes_put(bytes, 4, bytes_get("OBJR", 4));
	bytes_put(bytes + 34, 2, 0);
	bytes_put(bytes + 52, 4, 0);
	bytes_put(bytes + 44, 4, crc32c_add(0, bytes + 56, smaller(text, input->left - 56)));
	bytes_put(bytes + 4, 4, crc32c_add(crc32c_add(0, place, sizeof(place)), bytes + 8, 48));
	uint64_t size = smaller(record_measure(bytes, &segment, 0), input->left);

	if (!record_decode(&read, bytes, size, &segment, 0))
		return;
	check_event(&read);
	record_encode(&encoded, &read);
	if (!memchr(bytes + RECORD_HEADER_SIZE, '\0', text))
		CHECK(encoded.length == size &&
		      memcmp(encoded.data, bytes, RECORD_HEADER_SIZE + text + read.body_size) == 0);
}

/* A key holds what one of its puts gave it; or, if nothing was damaged, the last. */
static void check_key(const char *key, const char *last, bool is_damaged)
{
	SCOPED(buffer) body = {0};

	if (try_get(key, &body, ERR) < 0)
		CHECK(ERR->code == ERR_NO_OBJECT ? is_damaged || !last
						 : is_damaged && ERR->code == ERR_DAMAGED);
	else if (is_damaged)
		CHECK(body.length == 3 && body.data[0] == *key);
	else
		CHECK_TEXT(body.data, last);
}

/*
 * An edit to either segment, whose checksums are left as they were, and a letter for each true
 * record: in which segment, on which of four keys, and whether it puts or deletes.
 */
static void damage(struct input *input)
{
	bool in_tablet = input_number(input) & 1;
	struct edit edit = input_edit(input);
	SCOPED(buffer) tablet = {0};
	SCOPED(buffer) live = {0};
	SCOPED(forgery) forgery;
	const char *last[4] = {0};

	for (int i = 0; i < RECORDS_MAX && input->left > 0; i++) {
		uint8_t letter = input_byte(input);
		bool is_live = live.length > 0 || letter & 32, deletes = letter & 4;
		char body[] = {(char)('a' + letter % 4), '-', (char)('0' + i), '\0'};

		last[letter % 4] = deletes ? NULL : input_copy(body, strlen(body));
		buffer_printf(is_live ? &live : &tablet, "%s\n%c\n\n\n%s\n---\n",
			      deletes		      ? "2 1"
			      : is_live && letter & 8 ? "1 3"
						      : "1 7",
			      *body, deletes ? "" : body);
	}
	forgery_init(&forgery, input_of(&tablet), input_of(&live));
	edit_apply(edit, in_tablet ? &forgery.tablet : &forgery.live);
	write_log(&forgery);
	fixture_open();
	for (size_t i = 0; i < COUNT_OF(last); i++)
		check_key((char[]){(char)('a' + i), '\0'}, last[i],
			  edit.removed || edit.added.left);
	put("new", "bytes");
	CHECK_CONTAINS(keys(&(struct list_query){0}), "new");
}

FUZZER(log, {"record", record}, {"segments", segments}, {"summary", summary}, {"events", events},
       {"state", state}, {"damage", damage})
