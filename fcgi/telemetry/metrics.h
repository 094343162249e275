/*
 * What the responder counts, in Prometheus's text format. Any thread may count, and
 * takes no lock to. Every label is one of the program's own words, never a client's.
 */
#pragma once

#include "server.h"
#include "telemetry/visit.h"

#include <objctl/maintain.h>

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

enum counter {
	COUNTER_GC_RUNS,
	COUNTER_GC_FAILURES,
	COUNTER_GC_BYTES,
	COUNTER_GC_STAGING_FILES,
	COUNTER_GC_UPLOADS,
	COUNTER_GC_TABLETS,
	COUNTER_GC_EXPIRED,
	COUNTER_STORE_WARNINGS,
	COUNTER_LINES_DROPPED,
	COUNTER_SPANS_SENT,
	COUNTER_SPANS_DROPPED,
	COUNTERS
};

MUST_CHECK int metrics_new(struct metrics **out, struct error *err);
void metrics_free(struct metrics *metrics);

void metrics_add(struct metrics *metrics, enum counter counter, uint64_t amount);
/* Each request calls both. */
void metrics_begin_request(struct metrics *metrics);
void metrics_end_request(struct metrics *metrics, const struct visit *visit);
void metrics_count_flush(struct metrics *metrics, uint64_t changes, int64_t nanoseconds);
void metrics_count_gc(struct metrics *metrics, const struct gc_report *report, bool failed,
		      int64_t nanoseconds);

void metrics_render(struct buffer *out, const struct server *server);
