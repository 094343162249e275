#include "support/unit.h"

#include <fcntl.h>
#include <objctl/config.h>
#include <string.h>
#include <unistd.h>

#define BYTES(literal) (literal), sizeof(literal) - 1
#define READER(...) memory_reader_init(&(struct memory_reader){.left = 0}, __VA_ARGS__)
#define SLOW(...) \
	(&(struct slow_reader){.reader = {slow_read}, .source = READER(__VA_ARGS__)}.reader)

/* Gives one byte at a time, as a pipe may. */
struct slow_reader {
	struct reader reader;
	struct reader *source;
};

static ssize_t slow_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	(void)size;
	return reader_read(CONTAINER_OF(reader, struct slow_reader, reader)->source, out, 1, err);
}

static int decode(struct reader *source, struct buffer *out)
{
	OWNED(text_reader) text = NULL;

	CHECK_OK(text_reader_new(&text, source, ERR));
	buffer_resize(out, 0);
	return reader_collect(text_reader_stream(text), out, SIZE_MAX, ERR);
}

static void check_decodes(const char *bytes, size_t length, const char *expected)
{
	SCOPED(buffer) out = {0};

	CHECK_OK(decode(READER(bytes, length), &out));
	CHECK_TEXT(out.data, expected);
	CHECK_OK(decode(SLOW(bytes, length), &out));
	CHECK_TEXT(out.data, expected);
}

static void check_refuses(const char *bytes, size_t length, const char *message)
{
	SCOPED(buffer) out = {0};

	CHECK_FAILS(decode(READER(bytes, length), &out), ERR_INVALID);
	CHECK_TEXT(ERR->message, message);
	CHECK_FAILS(decode(SLOW(bytes, length), &out), ERR_INVALID);
	CHECK_TEXT(ERR->message, message);
}

TEST(collecting_stops_just_past_the_limit)
{
	SCOPED(buffer) out = {0};

	CHECK_OK(reader_collect(SLOW(BYTES("12345")), &out, 5, ERR));
	CHECK_TEXT(out.data, "12345");
	CHECK_FAILS(reader_collect(READER(BYTES("123456")), &out, 5, ERR), ERR_TOO_LARGE);
}

TEST(an_exact_reader_refuses_a_short_or_long_source)
{
	struct exact_reader exact;
	char out[8];

	CHECK_NUMBER(reader_fill(exact_reader_init(&exact, SLOW(BYTES("abc")), 3), out, 8, ERR), 3);
	CHECK_FAILS(reader_fill(exact_reader_init(&exact, READER(BYTES("ab")), 3), out, 8, ERR),
		    ERR_INCOMPLETE);
	CHECK_TEXT(ERR->message, "the body ended after 2 of 3 bytes");
	CHECK_FAILS(reader_fill(exact_reader_init(&exact, READER(BYTES("abcd")), 3), out, 8, ERR),
		    ERR_INVALID);
}

TEST(a_range_fails_if_the_file_ends_first)
{
	struct range_reader range;
	char out[8] = "";

	unit_write_file("digits", BYTES("0123456789"));

	int fd = open("digits", O_RDONLY);

	CHECK_NUMBER(reader_fill(range_reader_init(&range, fd, "digits", 2, 3), out, 8, ERR), 3);
	CHECK_TEXT(out, "234");
	CHECK_FAILS(reader_fill(range_reader_init(&range, fd, "digits", 8, 3), out, 8, ERR),
		    ERR_CHANGED);
}

TEST(a_file_reader_waits_on_a_non_blocking_pipe)
{
	struct file_reader file;
	char out[8] = "";
	int ends[2];

	CHECK(pipe2(ends, O_NONBLOCK) == 0);
	if (fork() == 0) {
		usleep(20000);
		_exit(write(ends[1], "late", 4) != 4);
	}
	close(ends[1]);
	CHECK_NUMBER(reader_fill(file_reader_init(&file, ends[0], "the pipe"), out, 8, ERR), 4);
	CHECK_TEXT(out, "late");
}

TEST(a_digest_reader_hashes_what_passes)
{
	struct digest_reader digest;
	char out[HEX_SIZE(DIGEST_MAX)];

	digest_reader_init(&digest, SLOW(BYTES("123456789")), DIGEST_CRC32);
	CHECK_NUMBER(reader_fill(&digest.reader, out, sizeof(out), ERR), 9);

	struct digest result = hasher_finish(&digest.hasher);

	CHECK_TEXT(digest_hex(out, &result), "cbf43926");
}

TEST(text_reads_the_same_however_it_was_saved)
{
	check_decodes(BYTES(""), "");
	check_decodes(BYTES("\xef\xbb\xbf"), "");
	check_decodes(BYTES("\xef\xbb\xbfx\r\né\r😀\n"), "x\né\n😀\n");
	check_decodes(BYTES("\xff\xfex\0\r\0\n\0\xe9\0\r\0\x3d\xd8\x00\xde\n\0"), "x\né\n😀\n");
	check_decodes(BYTES("\xfe\xff\0x\0\r\0\n\0\xe9\0\r\xd8\x3d\xde\x00\0\n"), "x\né\n😀\n");
	check_decodes(BYTES("x\0\xac\x20"), "x€");
	check_decodes(BYTES("\0x\x20\xac"), "x€");
}

TEST(text_that_cannot_be_read_is_refused_with_its_line)
{
	check_refuses(BYTES("one\r\ncaf\xe9 noir\n"), "line 2: the text is not valid UTF-8");
	check_refuses(BYTES("one\ntwo\n\xe2\x82"), "line 3: the text is not valid UTF-8");
	check_refuses(BYTES("one\nt\0o"), "line 2: the text holds a NUL character");
	check_refuses(BYTES("\xff\xfex\0\x3d\xd8x\0"), "line 1: the text is not valid UTF-16");
	check_refuses(BYTES("\xff\xfex\0\n\0y"), "line 2: the text is not valid UTF-16");
	check_refuses(BYTES("\xff\xfe\0\0x\0\0\0"),
		      "line 1: the text is UTF-32, which is not supported");
	check_refuses(BYTES("\0\0\0x"), "line 1: the text is UTF-32, which is not supported");
}

TEST(lines_may_be_empty_long_or_unended)
{
	OWNED(text_reader) text = NULL;
	SCOPED(buffer) input = {0};
	SCOPED(buffer) line = {0};

	buffer_add_char(&input, '\n');
	for (int i = 0; i < 20000; i++)
		buffer_add_text(&input, "€");
	buffer_add_text(&input, "\r\nlast");
	CHECK_OK(text_reader_new(&text, READER(input.data, input.length), ERR));
	CHECK_NUMBER(text_reader_line(text, &line, 60000, ERR), 1);
	CHECK_TEXT(line.data, "");
	CHECK_NUMBER(text_reader_line(text, &line, 60000, ERR), 1);
	CHECK(line.length == 60000 && memcmp(line.data, input.data + 1, 60000) == 0);
	CHECK_NUMBER(text_reader_line_number(text), 2);
	CHECK_FAILS(text_reader_line(text, &line, 3, ERR), ERR_TOO_LARGE);
	CHECK_NUMBER(text_reader_line(text, &line, 4, ERR), 1);
	CHECK_NUMBER(text_reader_line_number(text), 3);
	CHECK_NUMBER(text_reader_line(text, &line, 4, ERR), 0);
}

TEST(a_config_may_be_written_as_for_a_shell)
{
	SCOPED(pairs) pairs = {0};

	CHECK_OK(config_parse(READER(BYTES("# note\n\n A = 1 \nexport B='x # y' # note\nC=\"\"\n"
					   "D=a#b=c # note\nA=2\nexported=\nE= # note")),
			      &pairs, ERR));
	CHECK_NUMBER(pairs.count, 6);
	CHECK_TEXT(pairs_get(&pairs, "A"), "2");
	CHECK_TEXT(pairs_get(&pairs, "B"), "x # y");
	CHECK_TEXT(pairs_get(&pairs, "C"), "");
	CHECK_TEXT(pairs_get(&pairs, "D"), "a#b=c");
	CHECK_TEXT(pairs_get(&pairs, "exported"), "");
	CHECK_TEXT(pairs_get(&pairs, "E"), "");
}

TEST(a_bad_config_line_is_named_but_not_quoted)
{
	SCOPED(pairs) pairs = {0};

	CHECK_FAILS(config_parse(READER(BYTES("A=1\nsecret\n")), &pairs, ERR), ERR_USAGE);
	CHECK_TEXT(ERR->message, "line 2: expected NAME=value");
	CHECK_FAILS(config_parse(READER(BYTES("A='secret\n")), &pairs, ERR), ERR_USAGE);
	CHECK_TEXT(ERR->message, "line 1: the value of A does not end with its closing quote");
	CHECK_FAILS(config_parse(READER(BYTES("\n\nA=\xe9\n")), &pairs, ERR), ERR_USAGE);
	CHECK_TEXT(ERR->message, "line 3: the text is not valid UTF-8");
}
