#include "maintain/archive/unxz.h"

#include <dlfcn.h>
#include <lzma.h>
#include <objctl/text.h>
#include <stdlib.h>
#include <string.h>

#define SONAME "liblzma.so.5"
/* For what a decoder needs beside its dictionary. */
#define OVERHEAD MIB

struct unxz {
	struct reader reader;
	struct reader *source;
	uint64_t dictionary_max;
	__typeof__(lzma_auto_decoder) *begin;
	__typeof__(lzma_code) *code;
	__typeof__(lzma_end) *end;
	lzma_stream stream;
	bool source_ended;
	bool ended;
	uint8_t input[64 * KIB];
};

/* The lzma format has no mark, but every usual setting starts it alike. */
bool unxz_recognises(const char *start, size_t length)
{
	return length >= 6 && (memcmp(start, "\3757zXZ\0", 6) == 0 ||
			       memcmp(start, "LZIP", 4) == 0 || memcmp(start, "\x5d\0", 2) == 0);
}

static int refill(struct unxz *unxz, struct error *err)
{
	if (unxz->stream.avail_in > 0 || unxz->source_ended)
		return 0;
	ssize_t count = reader_read(unxz->source, unxz->input, sizeof(unxz->input), err);

	unxz->source_ended = count == 0;
	unxz->stream.next_in = unxz->input;
	unxz->stream.avail_in = count < 0 ? 0 : (size_t)count;
	return count < 0 ? -1 : 0;
}

static int failure(const struct unxz *unxz, lzma_ret status, struct error *err)
{
	char bound[SIZE_TEXT_SIZE];

	if (status == LZMA_MEM_ERROR)
		return error_no_memory(err);
	if (status == LZMA_BUF_ERROR)
		return error_set(err, ERR_INCOMPLETE,
				 "the archive is cut short: its compressed data has no end");
	if (status != LZMA_MEMLIMIT_ERROR)
		return error_set(err, ERR_INVALID,
				 "the archive is damaged: its compressed data cannot be decoded");
	error_set(err, ERR_TOO_LARGE, "the archive needs a dictionary of over %s",
		  size_format(bound, unxz->dictionary_max));
	return error_hint(err, "compress it with one of the levels 0 to 9");
}

static ssize_t read_decoded(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct unxz *unxz = CONTAINER_OF(reader, struct unxz, reader);

	unxz->stream.next_out = out;
	unxz->stream.avail_out = size;
	while (unxz->stream.avail_out == size && !unxz->ended) {
		if (refill(unxz, err) < 0)
			return -1;
		lzma_ret status =
			unxz->code(&unxz->stream, unxz->source_ended ? LZMA_FINISH : LZMA_RUN);

		unxz->ended = status == LZMA_STREAM_END;
		if (status != LZMA_OK && !unxz->ended)
			return failure(unxz, status, err);
	}
	return (ssize_t)(size - unxz->stream.avail_out);
}

static bool find(void *library, const char *name, void *function)
{
	void *address = dlsym(library, name);

	memcpy(function, &address, sizeof(address));
	return address != NULL;
}

static int start(struct unxz *unxz, struct error *err)
{
	void *library = dlopen(SONAME, RTLD_LAZY | RTLD_LOCAL);

	if (!library || !find(library, "lzma_auto_decoder", &unxz->begin) ||
	    !find(library, "lzma_code", &unxz->code) || !find(library, "lzma_end", &unxz->end))
		return error_set(err, ERR_NOT_IMPLEMENTED,
				 "this archive needs the library " SONAME);
	lzma_ret status =
		unxz->begin(&unxz->stream, unxz->dictionary_max + OVERHEAD, LZMA_CONCATENATED);

	return status == LZMA_OK ? 0 : failure(unxz, status, err);
}

int unxz_new(struct unxz **out, struct reader *source, uint64_t dictionary_max, struct error *err)
{
	struct unxz *unxz = calloc(1, sizeof(*unxz));

	if (!unxz)
		return error_no_memory(err);
	unxz->reader.read = read_decoded;
	unxz->source = source;
	unxz->dictionary_max = dictionary_max;
	if (start(unxz, err) < 0) {
		unxz_free(unxz);
		return -1;
	}
	*out = unxz;
	return 0;
}

void unxz_free(struct unxz *unxz)
{
	if (unxz && unxz->end)
		unxz->end(&unxz->stream);
	free(unxz);
}

struct reader *unxz_stream(struct unxz *unxz)
{
	return &unxz->reader;
}
