#include "maintain/archive/gunzip.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>
#include <string.h>

/* An extra field of the greatest length, a name and a comment. */
#define HEADER_MAX (72 * KIB)

struct gunzip {
	struct reader reader;
	struct reader *source;
	struct inflate_state state;
	bool in_member;
	bool ended;
	uint8_t input[2 * HEADER_MAX];
};

bool gunzip_recognises(const char *start, size_t length)
{
	return length >= 3 && memcmp(start, "\x1f\x8b\x08", 3) == 0;
}

/* isal_inflate forgets a header's flags between calls, so it must get a whole one at once. */
static int refill(struct gunzip *gunzip, struct error *err)
{
	struct inflate_state *state = &gunzip->state;
	size_t kept = state->avail_in;

	if (kept >= (gunzip->in_member ? 1 : HEADER_MAX) || gunzip->ended)
		return 0;
	if (kept > 0)
		memmove(gunzip->input, state->next_in, kept);
	size_t room = sizeof(gunzip->input) - kept;
	ssize_t count = reader_fill(gunzip->source, gunzip->input + kept, room, err);

	if (count < 0)
		return -1;
	gunzip->ended = (size_t)count < room;
	state->next_in = gunzip->input;
	state->avail_in = (uint32_t)(kept + (size_t)count);
	return 0;
}

/* Tapes and some tars pad with zeros after a member. A refill follows those. */
static void find_member(struct gunzip *gunzip)
{
	struct inflate_state *state = &gunzip->state;
	uint32_t before = state->avail_in;

	for (; state->avail_in > 0 && *state->next_in == 0; state->avail_in--)
		state->next_in++;
	if (state->avail_in == 0 || state->avail_in < before)
		return;
	isal_inflate_reset(state);
	state->crc_flag = ISAL_GZIP;
	gunzip->in_member = true;
}

static ssize_t inflate_some(struct gunzip *gunzip, void *out, uint32_t size, struct error *err)
{
	struct inflate_state *state = &gunzip->state;

	state->next_out = out;
	state->avail_out = size;
	int status = isal_inflate(state);

	if (status < 0)
		return error_set(err, ERR_INVALID, "the archive is damaged: its gzip data %s",
				 status == ISAL_INCORRECT_CHECKSUM ? "fails its checksum"
								   : "cannot be decoded");
	gunzip->in_member = state->block_state != ISAL_BLOCK_FINISH;
	if (gunzip->in_member && gunzip->ended && state->avail_out == size)
		return error_set(err, ERR_INCOMPLETE,
				 "the archive is cut short: its gzip data has no end");
	return size - state->avail_out;
}

static ssize_t read_inflated(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct gunzip *gunzip = CONTAINER_OF(reader, struct gunzip, reader);
	ssize_t count = 0;

	while (count == 0 && (gunzip->in_member || gunzip->state.avail_in > 0 || !gunzip->ended)) {
		if (refill(gunzip, err) < 0)
			return -1;
		if (gunzip->in_member)
			count = inflate_some(gunzip, out, (uint32_t)smaller(size, GIB), err);
		else
			find_member(gunzip);
	}
	return count;
}

int gunzip_new(struct gunzip **out, struct reader *source, struct error *err)
{
	struct gunzip *gunzip = calloc(1, sizeof(*gunzip));

	if (!gunzip)
		return error_no_memory(err);
	gunzip->reader.read = read_inflated;
	gunzip->source = source;
	isal_inflate_init(&gunzip->state);
	*out = gunzip;
	return 0;
}

void gunzip_free(struct gunzip *gunzip)
{
	free(gunzip);
}

struct reader *gunzip_stream(struct gunzip *gunzip)
{
	return &gunzip->reader;
}
