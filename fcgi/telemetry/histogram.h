/* Series in Prometheus's text format, and the histograms that any thread may add to. */
#pragma once

#include <objctl/buffer.h>

#include <stdatomic.h>

#define HISTOGRAM_BOUNDS_MAX 20

enum scale {
	SCALE_SECONDS, /* observed in nanoseconds */
	SCALE_COUNT,
};

/* `{0}` is an empty one. */
struct histogram {
	atomic_uint_fast64_t counts[HISTOGRAM_BOUNDS_MAX + 1];
	atomic_uint_fast64_t sum;
};

void histogram_observe(struct histogram *histogram, enum scale scale, uint64_t value);

/* Names get the program's prefix. `labels` is empty, or is `a="x",b="y"`. */
void series_declare(struct buffer *out, const char *name, const char *type, const char *help);
void series_add(struct buffer *out, const char *name, const char *labels, uint64_t value);
void series_add_histogram(struct buffer *out, const char *name, const char *labels,
			  const struct histogram *histogram, enum scale scale);
