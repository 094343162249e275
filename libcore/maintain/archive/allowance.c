#include "maintain/archive/allowance.h"

#include "base/sys.h"

#include <inttypes.h>
#include <limits.h>
#include <objctl/text.h>
#include <string.h>

/* deflate cannot do better than 1,032 to 1, so no honest gzip or zip file is refused. */
#define RATIO_MAX 1100
#define ENTRY_MARK "PK\1\2"
#define ENTRY_MARK_SIZE (sizeof(ENTRY_MARK) - 1)
#define NO_BOUND UINT64_MAX

struct bounds {
	uint64_t expansion; /* beyond RATIO_MAX times the archive */
	int layers;
	uint64_t holes;
	uint64_t headers;
	uint64_t zip_entries;
	uint64_t zip_lzma;
};

static const struct bounds of_guest = {
	.expansion = GIB,
	.layers = 1,
	.holes = 64 * (uint64_t)GIB,
	.headers = 4 * MIB,
	.zip_entries = 1000000,
	.zip_lzma = DICTIONARY_MAX,
};

/* Every export must be restored, however well it was compressed. */
static const struct bounds of_owner = {
	.expansion = NO_BOUND,
	.layers = INT_MAX,
	.holes = 4096 * (uint64_t)GIB,
	.headers = 64 * MIB,
	.zip_entries = NO_BOUND,
	.zip_lzma = NO_BOUND,
};

static int advise(const struct allowance *allowance, struct error *err)
{
	return error_hint(err, allowance->bounds == &of_guest
				       ? "put its files one by one, or have root import it"
				       : "unpack it, and put its files");
}

static ssize_t read_input(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct allowance *allowance = CONTAINER_OF(reader, struct allowance, input);
	ssize_t count = reader_read(allowance->archive, out, size, err);

	allowance->taken += count > 0 ? (uint64_t)count : 0;
	return count;
}

static ssize_t read_output(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct allowance *allowance = CONTAINER_OF(reader, struct allowance, output);
	ssize_t count = reader_read(allowance->decompressed, out, size, err);

	return count > 0 && allowance_spend(allowance, (size_t)count, err) < 0 ? -1 : count;
}

struct reader *allowance_init(struct allowance *allowance, struct reader *archive, bool is_confined)
{
	*allowance = (struct allowance){
		.bounds = is_confined ? &of_guest : &of_owner,
		.input.read = read_input,
		.archive = archive,
		.output.read = read_output,
	};
	return &allowance->input;
}

struct reader *allowance_meter(struct allowance *allowance, struct reader *decompressed)
{
	allowance->decompressed = decompressed;
	return &allowance->output;
}

int allowance_spend(struct allowance *allowance, size_t count, struct error *err)
{
	uint64_t earned = allowance->taken * RATIO_MAX;
	char bound[SIZE_TEXT_SIZE];

	allowance->given += count;
	if (allowance->given <= earned || allowance->given - earned <= allowance->bounds->expansion)
		return 0;
	error_set(err, ERR_TOO_LARGE, "the archive expands to over %d times its size, plus %s",
		  RATIO_MAX, size_format(bound, allowance->bounds->expansion));
	return advise(allowance, err);
}

int allowance_check_layers(const struct allowance *allowance, int layers, struct error *err)
{
	if (layers <= allowance->bounds->layers)
		return 0;
	error_set(err, ERR_TOO_LARGE, "the archive has %d layers of compression; the limit is %d",
		  layers, allowance->bounds->layers);
	return advise(allowance, err);
}

static int check_size(const struct allowance *allowance, const char *what, uint64_t bytes,
		      uint64_t most, struct error *err)
{
	char bound[SIZE_TEXT_SIZE];

	if (bytes <= most)
		return 0;
	error_set(err, ERR_TOO_LARGE, "%s are over %s", what, size_format(bound, most));
	return advise(allowance, err);
}

int allowance_check_holes(const struct allowance *allowance, uint64_t bytes, struct error *err)
{
	return check_size(allowance, "the holes in the archive's sparse files", bytes,
			  allowance->bounds->holes, err);
}

int allowance_check_lzma(const struct allowance *allowance, uint64_t bytes, struct error *err)
{
	return check_size(allowance, "the contents of a zip member in LZMA", bytes,
			  allowance->bounds->zip_lzma, err);
}

int allowance_check_headers(const struct allowance *allowance, uint64_t bytes, struct error *err)
{
	return check_size(allowance, "the headers of one of the archive's members", bytes,
			  allowance->bounds->headers, err);
}

static uint64_t count_marks(const char *bytes, const char *end)
{
	uint64_t count = 0;

	for (; (bytes = memmem(bytes, (size_t)(end - bytes), ENTRY_MARK, ENTRY_MARK_SIZE)); bytes++)
		count++;
	return count;
}

/* libarchive takes entries for as long as they come, whatever number the archive states. */
int allowance_check_directory(const struct allowance *allowance, int fd, struct error *err)
{
	uint64_t most = allowance->bounds->zip_entries;
	uint64_t entries = 0;
	char block[32 * KIB];

	for (uint64_t offset = 0; most != NO_BOUND && entries <= most;) {
		ssize_t count = sys_pread(fd, block, sizeof(block), offset);

		if (count < 0)
			return error_errno(err, "cannot read the archive");
		if ((size_t)count < ENTRY_MARK_SIZE)
			break;
		entries += count_marks(block, block + count);
		offset += (size_t)count - (ENTRY_MARK_SIZE - 1);
	}
	if (entries <= most)
		return 0;
	error_set(err, ERR_TOO_LARGE, "the zip archive has over %" PRIu64 " entries", most);
	return advise(allowance, err);
}
