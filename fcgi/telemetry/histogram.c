#include "telemetry/histogram.h"

#include <inttypes.h>

#define PREFIX "objctl_"
#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* Each list ends with 0. */
static const uint64_t bounds[][HISTOGRAM_BOUNDS_MAX + 1] = {
	[SCALE_SECONDS] = {100 * MICROSECOND, 250 * MICROSECOND, 500 * MICROSECOND, MILLISECOND,
			   2500 * MICROSECOND, 5 * MILLISECOND, 10 * MILLISECOND, 25 * MILLISECOND,
			   50 * MILLISECOND, 100 * MILLISECOND, 250 * MILLISECOND,
			   500 * MILLISECOND, SECOND, 2500 * MILLISECOND, 10 * SECOND, 60 * SECOND},
	[SCALE_COUNT] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 1024},
};

void histogram_observe(struct histogram *histogram, enum scale scale, uint64_t value)
{
	size_t i = 0;

	while (bounds[scale][i] && value > bounds[scale][i])
		i++;
	atomic_fetch_add_explicit(&histogram->counts[i], 1, memory_order_relaxed);
	atomic_fetch_add_explicit(&histogram->sum, value, memory_order_relaxed);
}

void series_declare(struct buffer *out, const char *name, const char *type, const char *help)
{
	buffer_printf(out, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", name, help, name,
		      type);
}

static void add_name(struct buffer *out, const char *name, const char *suffix, const char *labels)
{
	buffer_printf(out, PREFIX "%s%s%s%s%s ", name, suffix, *labels ? "{" : "", labels,
		      *labels ? "}" : "");
}

void series_add(struct buffer *out, const char *name, const char *labels, uint64_t value)
{
	add_name(out, name, "", labels);
	buffer_printf(out, "%" PRIu64 "\n", value);
}

static void add_scaled(struct buffer *out, enum scale scale, uint64_t value)
{
	buffer_printf(out, "%.15g", (double)value / (scale == SCALE_SECONDS ? 1e9 : 1));
}

void series_add_histogram(struct buffer *out, const char *name, const char *labels,
			  const struct histogram *histogram, enum scale scale)
{
	uint64_t total = 0;

	for (size_t i = 0; i == 0 || bounds[scale][i - 1]; i++) {
		total += histogram->counts[i];
		buffer_printf(out, PREFIX "%s_bucket{%s%sle=\"", name, labels, *labels ? "," : "");
		if (bounds[scale][i])
			add_scaled(out, scale, bounds[scale][i]);
		else
			buffer_add_text(out, "+Inf");
		buffer_printf(out, "\"} %" PRIu64 "\n", total);
	}
	add_name(out, name, "_sum", labels);
	add_scaled(out, scale, histogram->sum);
	buffer_add_char(out, '\n');
	add_name(out, name, "_count", labels);
	buffer_printf(out, "%" PRIu64 "\n", total);
}
