#include "telemetry/metrics.h"

#include "telemetry/histogram.h"

#include <objctl/clock.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>

/* For each API; far more than it has routes. */
#define OPERATIONS_MAX 256
#define STATUSES_MAX 32
#define LABELS_SIZE 160

struct tally {
	atomic_int status; /* 0 while it is free */
	atomic_uint_fast64_t count;
};

struct operation {
	_Atomic(const char *) name; /* NULL while it is free */
	atomic_uint_fast64_t received;
	atomic_uint_fast64_t sent;
	atomic_uint_fast64_t cut_off;
	struct histogram latency;
	struct tally tallies[STATUSES_MAX];
};

struct metrics {
	int64_t started;
	atomic_uint_fast64_t in_flight;
	atomic_uint_fast64_t counters[COUNTERS];
	struct histogram group_size;
	struct histogram flush_time;
	struct histogram gc_time;
	struct operation operations[APIS * OPERATIONS_MAX];
};

static const struct {
	const char *name;
	const char *help;
} counters[COUNTERS] = {
	[COUNTER_GC_RUNS] = {"gc_runs_total", "Runs of gc by the server."},
	[COUNTER_GC_FAILURES] = {"gc_failures_total", "Runs of gc that failed in some bucket."},
	[COUNTER_GC_BYTES] = {"gc_freed_bytes_total", "Space that gc gave back."},
	[COUNTER_GC_STAGING_FILES] = {"gc_staging_files_total", "Staging files that gc removed."},
	[COUNTER_GC_UPLOADS] = {"gc_uploads_total", "Idle multipart uploads that gc removed."},
	[COUNTER_GC_TABLETS] = {"gc_tablets_total", "Tablets that gc compacted."},
	[COUNTER_GC_EXPIRED] = {"gc_expired_total",
				"Objects and versions that lifecycle rules ended."},
	[COUNTER_STORE_WARNINGS] = {"store_warnings_total",
				    "Trouble that failed no request; the log has each case."},
	[COUNTER_LINES_DROPPED] = {"access_log_dropped_lines_total",
				   "Access lines that could not be written."},
	[COUNTER_SPANS_SENT] = {"otlp_sent_spans_total", "Spans that the collector accepted."},
	[COUNTER_SPANS_DROPPED] = {"otlp_dropped_spans_total", "Spans that did not reach it."},
};

int metrics_new(struct metrics **out, struct error *err)
{
	*out = calloc(1, sizeof(**out));
	if (!*out)
		return error_no_memory(err);
	(*out)->started = clock_now();
	return 0;
}

void metrics_free(struct metrics *metrics)
{
	free(metrics);
}

static void add(atomic_uint_fast64_t *counter, uint64_t amount)
{
	if (amount)
		atomic_fetch_add_explicit(counter, amount, memory_order_relaxed);
}

void metrics_add(struct metrics *metrics, enum counter counter, uint64_t amount)
{
	add(&metrics->counters[counter], amount);
}

/* The first request of an operation claims its place. */
static struct operation *find_operation(struct metrics *metrics, enum api api, const char *name)
{
	uint32_t hash = crc32c_add(0, name, strlen(name));

	for (uint32_t i = 0; i < OPERATIONS_MAX; i++) {
		struct operation *operation =
			&metrics->operations[api * OPERATIONS_MAX + (hash + i) % OPERATIONS_MAX];
		const char *holder = operation->name;

		if ((!holder && atomic_compare_exchange_strong(&operation->name, &holder, name)) ||
		    holder == name || strcmp(holder, name) == 0)
			return operation;
	}
	return NULL;
}

static void count_status(struct operation *operation, int status)
{
	for (size_t i = 0; i < STATUSES_MAX; i++) {
		struct tally *tally = &operation->tallies[i];
		int holder = tally->status;

		if ((!holder && atomic_compare_exchange_strong(&tally->status, &holder, status)) ||
		    holder == status) {
			add(&tally->count, 1);
			return;
		}
	}
}

void metrics_begin_request(struct metrics *metrics)
{
	add(&metrics->in_flight, 1);
}

void metrics_end_request(struct metrics *metrics, const struct visit *visit)
{
	struct operation *operation = find_operation(metrics, visit->api, visit->operation);

	atomic_fetch_sub_explicit(&metrics->in_flight, 1, memory_order_relaxed);
	if (!operation)
		return;
	histogram_observe(&operation->latency, SCALE_SECONDS, (uint64_t)visit->duration);
	add(&operation->received, visit->received);
	add(&operation->sent, visit->response->sent);
	add(&operation->cut_off, !visit->whole);
	count_status(operation, visit->response->status);
}

void metrics_count_flush(struct metrics *metrics, uint64_t changes, int64_t nanoseconds)
{
	histogram_observe(&metrics->group_size, SCALE_COUNT, changes);
	histogram_observe(&metrics->flush_time, SCALE_SECONDS, (uint64_t)nanoseconds);
}

void metrics_count_gc(struct metrics *metrics, const struct gc_report *report, bool failed,
		      int64_t nanoseconds)
{
	histogram_observe(&metrics->gc_time, SCALE_SECONDS, (uint64_t)nanoseconds);
	metrics_add(metrics, COUNTER_GC_FAILURES, failed);
	metrics_add(metrics, COUNTER_GC_BYTES, report->bytes_freed);
	metrics_add(metrics, COUNTER_GC_STAGING_FILES, report->staging_files);
	metrics_add(metrics, COUNTER_GC_UPLOADS, report->uploads);
	metrics_add(metrics, COUNTER_GC_TABLETS, report->tablets);
	metrics_add(metrics, COUNTER_GC_EXPIRED, report->expired);
	metrics_add(metrics, COUNTER_GC_RUNS, 1);
}

/* A metric that each operation has. Its series must stand together. */
struct family {
	const char *name;
	const char *type;
	const char *help;
	void (*render)(struct buffer *out, const char *name, const char *labels,
		       const void *member);
	size_t member;
};

static void render_tallies(struct buffer *out, const char *name, const char *labels,
			   const void *member)
{
	const struct tally *tallies = member;
	char all[2 * LABELS_SIZE];

	for (size_t i = 0; i < STATUSES_MAX && tallies[i].status; i++) {
		(void)snprintf(all, sizeof(all), "%s,status=\"%d\"", labels, tallies[i].status);
		series_add(out, name, all, tallies[i].count);
	}
}

static void render_latency(struct buffer *out, const char *name, const char *labels,
			   const void *member)
{
	series_add_histogram(out, name, labels, member, SCALE_SECONDS);
}

static void render_count(struct buffer *out, const char *name, const char *labels,
			 const void *member)
{
	series_add(out, name, labels, *(const atomic_uint_fast64_t *)member);
}

static const struct family families[] = {
	{"requests_total", "counter", "Requests that have been answered.", render_tallies,
	 offsetof(struct operation, tallies)},
	{"request_duration_seconds", "histogram",
	 "From a request's head to its answer's last byte.", render_latency,
	 offsetof(struct operation, latency)},
	{"received_bytes_total", "counter", "Bytes of request bodies.", render_count,
	 offsetof(struct operation, received)},
	{"sent_bytes_total", "counter", "Bytes of response bodies.", render_count,
	 offsetof(struct operation, sent)},
	{"cut_off_responses_total", "counter", "Responses that broke off, whatever their status.",
	 render_count, offsetof(struct operation, cut_off)},
};

static void render_family(struct buffer *out, const struct metrics *metrics,
			  const struct family *family)
{
	char labels[LABELS_SIZE];

	series_declare(out, family->name, family->type, family->help);
	for (size_t i = 0; i < COUNT_OF(metrics->operations); i++) {
		const struct operation *operation = &metrics->operations[i];

		if (!operation->name)
			continue;
		(void)snprintf(labels, sizeof(labels), "api=\"%s\",operation=\"%s\"",
			       api_name((enum api)(i / OPERATIONS_MAX)), operation->name);
		family->render(out, family->name, labels, (const char *)operation + family->member);
	}
}

static void render_one(struct buffer *out, const char *name, const char *help, uint64_t value)
{
	series_declare(out, name, text_ends_with(name, "_total") ? "counter" : "gauge", help);
	series_add(out, name, "", value);
}

static void render_histogram(struct buffer *out, const char *name, const char *help,
			     const struct histogram *histogram, enum scale scale)
{
	series_declare(out, name, "histogram", help);
	series_add_histogram(out, name, "", histogram, scale);
}

static void render_store(struct buffer *out, const struct server *server)
{
	struct statvfs disk;
	struct error err;

	render_one(out, "safe_mode", "1 while safe mode refuses writes.",
		   store_admit_write(server->store, &err) < 0 && err.code == ERR_SAFE_MODE);
	if (statvfs(server->settings->store.data_dir, &disk) < 0)
		return;
	render_one(out, "disk_size_bytes", "The size of the data directory's filesystem.",
		   (uint64_t)disk.f_blocks * disk.f_frsize);
	render_one(out, "disk_available_bytes", "The space on it that is open to all users.",
		   (uint64_t)disk.f_bavail * disk.f_frsize);
	render_one(out, "disk_inodes", "Its inodes; 0 if it has no fixed number.", disk.f_files);
	render_one(out, "disk_available_inodes", "Those that are unused.", disk.f_favail);
}

static void render_process(struct buffer *out, const struct server *server)
{
	const struct metrics *metrics = server->metrics;

	for (size_t i = 0; i < COUNT_OF(families); i++)
		render_family(out, metrics, &families[i]);
	render_one(out, "requests_in_flight", "Requests under way, this one included.",
		   metrics->in_flight);
	render_histogram(out, "commit_group_size", "Changes that shared one flush of a log.",
			 &metrics->group_size, SCALE_COUNT);
	render_histogram(out, "flush_duration_seconds", "The time that such a flush took.",
			 &metrics->flush_time, SCALE_SECONDS);
	render_histogram(out, "gc_duration_seconds", "The time that a run of gc took.",
			 &metrics->gc_time, SCALE_SECONDS);
	for (size_t i = 0; i < COUNTERS; i++)
		render_one(out, counters[i].name, counters[i].help, metrics->counters[i]);
	render_one(out, "reloads_total", "Reloads that the supervisor has done.", server->reloads);
	render_one(out, "restarts_total", "Responders that it started after a crash.",
		   server->restarts);
	render_one(out, "start_time_seconds", "When this responder started, in Unix time.",
		   (uint64_t)time_seconds(metrics->started));
}

void metrics_render(struct buffer *out, const struct server *server)
{
	series_declare(out, "build_info", "gauge", "Always 1; the label has the release.");
	series_add(out, "build_info", "version=\"" OBJCTL_VERSION "\"", 1);
	/* A CGI process has seen no other request, and its zeros would mislead. */
	if (!server->one_shot)
		render_process(out, server);
	render_store(out, server);
}
