#include "support/unit.h"

#include <errno.h>
#include <objctl/unpack.h>
#include <stdio.h>
#include <string.h>

#define NAME "gr\366\337e"
#define RECORD "14 path=" NAME "\n"

static void write_header(char *block, char type, size_t size)
{
	unsigned sum = 0;

	(void)snprintf(block, 100, "name");
	(void)snprintf(block + 124, 12, "%011o", (unsigned)size);
	memset(block + 148, ' ', 8);
	block[156] = type;
	memcpy(block + 257, "ustar\00000", 9);
	for (size_t i = 0; i < TAR_BLOCK; i++)
		sum += (unsigned char)block[i];
	(void)snprintf(block + 148, 8, "%06o", sum);
}

struct littering_reader {
	struct reader reader;
	struct memory_reader memory;
	size_t step;
};

/* As any call may that succeeds at its second attempt. */
static ssize_t read_and_litter(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct littering_reader *source = CONTAINER_OF(reader, struct littering_reader, reader);
	ssize_t count = reader_read(&source->memory.reader, out, smaller(size, source->step), err);

	errno = ENOMEM;
	return count;
}

/* The name is not UTF-8, which libarchive finds without setting errno. */
TEST(an_earlier_errno_does_not_end_an_archive)
{
	static const size_t steps[] = {TAR_BLOCK, MIB};
	char archive[8][TAR_BLOCK] = {0};

	for (size_t at = 0; at < 6; at += 3) {
		write_header(archive[at], 'x', strlen(RECORD));
		memcpy(archive[at + 1], RECORD, sizeof(RECORD));
		write_header(archive[at + 2], '0', 0);
	}
	for (size_t i = 0; i < COUNT_OF(steps); i++) {
		struct littering_reader source = {.reader.read = read_and_litter, .step = steps[i]};
		OWNED(unpack) unpack = NULL;
		struct member member;

		memory_reader_init(&source.memory, archive, sizeof(archive));
		CHECK_OK(unpack_new(&unpack, &(struct unpack_source){.reader = &source.reader},
				    ERR));
		for (int members = 0; members < 2; members++) {
			errno = ENOMEM;
			CHECK_OK(unpack_next(unpack, &member, ERR));
			CHECK_TEXT(member.name, NAME);
		}
		CHECK_NUMBER(unpack_next(unpack, &member, ERR), 0);
	}
}
