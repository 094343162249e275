#include "http/pace.h"

#include <objctl/clock.h>

#define GRACE_SECONDS 30

static ssize_t read_paced(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct paced_reader *paced = CONTAINER_OF(reader, struct paced_reader, reader);

	if (paced->lifted)
		return reader_read(paced->source, out, size, err);
	int64_t began = clock_steady();
	ssize_t count = reader_read(paced->source, out, size, err);

	if (count <= 0)
		return count;
	paced->patience += count * (NANOSECONDS / (int64_t)KIB) - (clock_steady() - began);
	if (paced->patience >= 0)
		return count;
	return error_set(err, ERR_INCOMPLETE,
			 "the body came too slowly: it has %d seconds, and one more for each KiB",
			 GRACE_SECONDS);
}

struct reader *paced_reader_init(struct paced_reader *paced, struct reader *source)
{
	*paced = (struct paced_reader){
		.reader.read = read_paced,
		.source = source,
		.patience = GRACE_SECONDS * NANOSECONDS,
	};
	return &paced->reader;
}
