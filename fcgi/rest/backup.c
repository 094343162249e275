/* Export, import and verify: of a bucket by ?export and ?import, and of the store for root. */
#include "rest/job.h"
#include "rest/routes.h"

#include <inttypes.h>
#include <objctl/backup.h>

struct download {
	struct sink sink;
	struct call *call;
};

static int send_block(struct sink *sink, const void *bytes, size_t length, struct error *err)
{
	struct response *response = CONTAINER_OF(sink, struct download, sink)->call->response;

	buffer_add(&response->body, bytes, length);
	return response_flush(response, err);
}

static void log_trouble(void *context, const struct finding *finding)
{
	const struct call *call = context;

	log_finding(&call->server->log, finding->bucket, finding);
}

static int read_format(const struct call *call, enum archive_format *format, struct error *err)
{
	const char *name = request_query(call->request, "format");

	if (name && !archive_format_parse(name, format))
		return error_set(err, ERR_INVALID,
				 "the format must be one of " ARCHIVE_FORMAT_NAMES);
	return 0;
}

/* The status went out with the first block, so a broken transfer is what tells of a loss. */
int rest_export(struct call *call, struct error *err)
{
	struct download download = {{send_block}, call};
	struct export_report report = {0};
	struct export_options options = {.bucket = call->bucket_name,
					 .meant = call->bucket,
					 .prefix = request_query(call->request, "prefix"),
					 .observer = {.found = log_trouble, .context = call}};

	if (read_format(call, &options.format, err) < 0 ||
	    query_flag(call, "secrets", &options.secrets, err) < 0 ||
	    query_flag(call, "no_reconcile", &options.as_listed, err) < 0 ||
	    (call->request->method == HTTP_HEAD &&
	     store_check_present(call->server->store, err) < 0))
		return -1;
	response_header(call->response, "Content-Type", archive_format_media_type(options.format));
	response_header_printf(call->response, "Content-Disposition",
			       "attachment; filename=\"%s.%s\"",
			       options.bucket ? options.bucket : "store",
			       archive_format_extension(options.format));
	response_header(call->response, "Cache-Control", "no-store");
	if (call->request->method == HTTP_HEAD)
		return response_flush(call->response, err);
	call->sends_bytes = true;
	if (store_export(call->server->store, &options, &download.sink, &report, err) < 0)
		return -1;
	if (report.damaged == 0)
		return 0;
	return error_set(err, ERR_DAMAGED, "the export lacks %" PRIu64 " that could not be read",
			 report.damaged);
}

static struct unpack_source source_of(struct job *job)
{
	job->is_reading = true;
	return (struct unpack_source){.reader = job->call->request->body,
				      .scratch_dir = job->call->server->settings->store.data_dir,
				      .encoding = request_query(job->call->request, "encoding")};
}

static int admit_object(void *context, const char *key, const char *source, struct meta *meta,
			struct error *err)
{
	const struct call *call = context;

	if (source && call_allow(call, ACTION_GET_OBJECT, source, err) < 0)
		return -1;
	return call_label(call, ACTION_MODIFY_OBJECT, key, meta, err);
}

static int read_import_options(struct job *job, struct import_options *options, struct buffer *to,
			       struct error *err)
{
	const struct call *call = job->call;
	const char *prefix = request_query(call->request, "prefix");

	if (call->bucket_name)
		buffer_printf(to, "%s%s%s", call->bucket_name, prefix ? "/" : "",
			      prefix ? prefix : "");
	*options = (struct import_options){.to = to->data,
					   .meant = call->bucket,
					   .from = request_query(call->request, "from"),
					   .dry_run = job->sweep.dry_run,
					   .observer = job->sweep.observer};
	if (buffer_check(to, err) < 0 ||
	    query_flag(call, "skip_existing", &options->skip_existing, err) < 0 ||
	    query_flag(call, "atomic", &options->atomic, err) < 0 ||
	    query_flag(call, "objects_only", &options->objects_only, err) < 0)
		return -1;
	return query_flag(call, "ignore_gap", &options->ignore_gap, err);
}

static void reply_imported(struct job *job, const struct import_report *report)
{
	bool is_whole = report->refused + report->damaged == 0;
	struct buffer *out = job_begin_report(
		job, is_whole ? NULL : "the findings name the files that were left out");

	emit_number(out, "objects", report->objects);
	emit_number(out, "bytes", report->bytes);
	emit_number(out, "deleted", report->deleted);
	emit_number(out, "existing", report->existing);
	emit_number(out, "skipped", report->skipped);
	emit_number(out, "refused", report->refused);
	emit_number(out, "damaged", report->damaged);
	job_end_report(job, out);
}

int rest_import(struct call *call, struct error *err)
{
	SCOPED(job) job;
	SCOPED(buffer) to = {0};
	struct confinement confinement = {admit_object, call};
	struct import_options options;
	struct import_report report = {0};

	if (job_init(&job, call, err) < 0 || read_import_options(&job, &options, &to, err) < 0)
		return -1;
	struct unpack_source source = source_of(&job);

	source.is_confined = call_allow(call, ACTION_ADMINISTER, NULL, err) < 0;
	if (source.is_confined)
		options.confined = &confinement;
	if (store_import(call->server->store, &source, &options, &report, err) < 0) {
		/* The archive is damaged, and not the store. */
		if (err->code == ERR_FORMAT || (err->code == ERR_DAMAGED && report.damaged > 0))
			err->code = ERR_INVALID;
		return -1;
	}
	reply_imported(&job, &report);
	return 0;
}

struct inspection {
	struct job job;
	struct verifier *verifier;
};

static void inspection_release(struct inspection *inspection)
{
	job_release(&inspection->job);
	verifier_free(inspection->verifier);
}

static int inspect(struct sweep *sweep, struct bucket *bucket, struct error *err)
{
	return verifier_check(CONTAINER_OF(sweep, struct inspection, job.sweep)->verifier, bucket,
			      err);
}

static int read_rate(const struct call *call, uint64_t *out, struct error *err)
{
	const char *rate = request_query(call->request, "rate");

	if (rate && !size_parse(rate, out))
		return error_set(err, ERR_INVALID, "the rate must be a size, such as 50M");
	return 0;
}

static int check_bucket(void *store, const char *name, int64_t created, struct error *err)
{
	(void)created;
	return bucket_check_present(store, name, err);
}

static int check_present(const struct sweep *sweep, struct error *err)
{
	struct store *store = sweep->server->store;

	if (store_check_present(store, err) < 0)
		return -1;
	return sweep->only ? bucket_check_present(store, sweep->only, err)
			   : bucket_list(store, check_bucket, store, err);
}

int rest_verify(struct call *call, struct error *err)
{
	SCOPED(inspection) it = {0};
	struct verify_options options = {0};
	struct unpack_source source = {0};
	bool repairs = false;

	if (job_init(&it.job, call, err) < 0 || query_flag(call, "repair", &repairs, err) < 0 ||
	    read_rate(call, &options.bytes_per_second, err) < 0 ||
	    check_present(&it.job.sweep, err) < 0)
		return -1;
	options.observer = it.job.sweep.observer;
	if (repairs)
		source = source_of(&it.job);
	if (verifier_new(&it.verifier, &options, err) < 0 ||
	    sweep_buckets(&it.job.sweep, inspect, err) < 0 ||
	    (repairs && verifier_repair(it.verifier, call->server->store, &source, err) < 0))
		return -1;
	const struct verify_report *report = verifier_report(it.verifier);
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_number(out, "objects", report->objects);
	emit_number(out, "bytes", report->bytes);
	emit_number(out, "changed", report->changed);
	emit_number(out, "damaged", report->damaged);
	emit_number(out, "repaired", report->repaired);
	job_end_report(&it.job, out);
	return 0;
}
