#include "telemetry/access_log.h"

#include "http/escape.h"
#include "http/json.h"
#include "telemetry/metrics.h"
#include "telemetry/outbox.h"

#include <objctl/clock.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DELAY (NANOSECONDS / 50)
#define BACKLOG_MAX (4 * MIB)
/* Enough for the usual line, so that it is allocated once. */
#define LINE_ROOM 500

struct access_log {
	const struct server *server;
	const char *path; /* NULL for standard error */
	struct outbox *outbox;

	pthread_mutex_t mutex; /* guards all below; no request takes it */
	int fd;
	struct stat file;
	bool cannot_open; /* and that has been said */
	bool cannot_write;
	bool torn; /* the last line was written in part */
};

static int open_file(struct access_log *log, struct error *err)
{
	int fd = open(log->path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK,
		      0640);

	if (fd < 0) {
		error_errno(err, "cannot open the access log %s", log->path);
		return error_hint(err, "set ACCESS_LOG to a file that the server's user may write");
	}
	if (log->fd >= 0)
		close(log->fd);
	log->fd = fd;
	log->torn = false;
	fstat(fd, &log->file);
	return 0;
}

/* If there can be no new file, lines go on into the old one. */
static void reopen(struct access_log *log)
{
	struct error err;
	bool failed = open_file(log, &err) < 0;

	if (failed && !log->cannot_open)
		log_failure(&log->server->log, LOG_ERROR, NULL, &err);
	log->cannot_open = failed;
}

void access_log_reopen(struct access_log *log)
{
	pthread_mutex_lock(&log->mutex);
	if (log->path)
		reopen(log);
	pthread_mutex_unlock(&log->mutex);
}

static bool was_rotated(const struct access_log *log)
{
	struct stat now;

	return log->path && (stat(log->path, &now) < 0 || now.st_ino != log->file.st_ino ||
			     now.st_dev != log->file.st_dev);
}

/* Other processes write to the same pipe, which keeps only short writes in one piece. */
static size_t next_piece(const struct access_log *log, const char *lines, size_t length)
{
	if (S_ISREG(log->file.st_mode) || length <= PIPE_BUF)
		return length;
	const char *end = memrchr(lines, '\n', PIPE_BUF);

	return (size_t)((end ? end : strchr(lines, '\n')) - lines) + 1;
}

/* Returns how many bytes were written. */
static size_t write_lines(const struct access_log *log, const struct buffer *lines)
{
	size_t done = 0;

	while (done < lines->length) {
		const char *next = lines->data + done;
		ssize_t count = write(log->fd, next, next_piece(log, next, lines->length - done));

		if (count >= 0)
			done += (size_t)count;
		else if (errno == EAGAIN)
			poll(&(struct pollfd){.fd = log->fd, .events = POLLOUT}, 1, -1);
		else if (errno != EINTR)
			break;
	}
	return done;
}

static void deliver(void *context, const struct buffer *lines, uint64_t count)
{
	struct access_log *log = context;
	struct error err;

	(void)count;
	pthread_mutex_lock(&log->mutex);
	if (was_rotated(log))
		reopen(log);
	if (log->torn)
		log->torn = write(log->fd, "\n", 1) != 1;
	size_t done = log->torn ? 0 : write_lines(log, lines);

	log->torn = log->torn || (done > 0 && lines->data[done - 1] != '\n');
	if (done < lines->length && !log->cannot_write) {
		error_errno(&err, "cannot write the access log");
		log_failure(&log->server->log, LOG_ERROR, NULL, &err);
	}
	log->cannot_write = done < lines->length;
	pthread_mutex_unlock(&log->mutex);
	for (const char *lost = lines->data + done; (lost = strchr(lost, '\n')); lost++)
		metrics_add(log->server->metrics, COUNTER_LINES_DROPPED, 1);
}

int access_log_new(struct access_log **out, const struct server *server, struct error *err)
{
	const char *target = server->settings->access_log;
	bool to_file = *target == '/';

	if (!to_file && (strcmp(target, "off") == 0 || server->log.level < LOG_INFO))
		return 0;
	struct access_log *log = malloc(sizeof(*log));
	struct outbox_options options = {deliver,	  log,	       DELAY,
					 BACKLOG_MAX / 8, BACKLOG_MAX, server->one_shot};

	if (!log)
		return error_no_memory(err);
	*log = (struct access_log){.server = server,
				   .path = to_file ? target : NULL,
				   .mutex = PTHREAD_MUTEX_INITIALIZER,
				   .fd = to_file ? -1 : STDERR_FILENO};
	*out = log;
	if (!to_file)
		fstat(log->fd, &log->file);
	return to_file && open_file(log, err) < 0 ? -1 : outbox_new(&log->outbox, &options, err);
}

void access_log_free(struct access_log *log)
{
	if (!log)
		return;
	outbox_free(log->outbox);
	if (log->path && log->fd >= 0)
		close(log->fd);
	free(log);
}

static void add_milliseconds(struct buffer *out, int64_t nanoseconds)
{
	uint64_t micro = (uint64_t)nanoseconds / 1000;
	char fraction[] = {'.', (char)('0' + micro / 100 % 10), (char)('0' + micro / 10 % 10),
			   (char)('0' + micro % 10)};

	buffer_add_number(out, micro / 1000);
	buffer_add(out, fraction, sizeof(fraction));
}

static void add_count(struct buffer *line, const char *label, uint64_t value)
{
	buffer_add_text(line, label);
	buffer_add_number(line, value);
}

/* For the program's own words and ids, which need no escaping. */
static void add_word(struct buffer *line, const char *label, const char *word)
{
	buffer_add_text(line, label);
	buffer_add_text(line, word);
}

/* Neither form ever has the query or a header's secret. Every request pays for this one. */
static void format_json(struct buffer *line, const struct visit *visit)
{
	const struct request *request = visit->request;
	const struct response *response = visit->response;
	char time[TIME_TEXT_SIZE];

	add_word(line, "{\"time\":\"", time_format(time, TIME_RFC3339, visit->ended));
	add_word(line, "\",\"level\":\"info\",\"message\":\"request\",\"request_id\":\"",
		 request->id);
	add_word(line, "\",\"api\":\"", api_name(visit->api));
	add_word(line, "\",\"operation\":\"", visit->operation);
	buffer_add_char(line, '"');
	emit_text(line, "caller", response->notes.caller);
	emit_text(line, "client", request->client);
	emit_text(line, "method", request->method_name);
	emit_text(line, "host", request->host);
	emit_text(line, "path", request->raw_path);
	add_count(line, ",\"status\":", (uint64_t)response->status);
	add_count(line, ",\"bytes_in\":", visit->received);
	add_count(line, ",\"bytes_out\":", response->sent);
	buffer_add_text(line, ",\"latency_ms\":");
	add_milliseconds(line, visit->duration);
	if (response->notes.error)
		emit_text(line, "error", response->notes.error);
	if (!visit->whole)
		emit_boolean(line, "cut_off", true);
	if (*visit->span.trace_id)
		emit_text(line, "trace_id", visit->span.trace_id);
	buffer_add_text(line, "}\n");
}

/* What a client chose must not pass for further fields. */
static void add_field(struct buffer *line, const char *label, const char *value)
{
	buffer_add_text(line, label);
	if (!*value || strpbrk(value, " \""))
		escape_json(line, value);
	else
		escape_log(line, value);
}

static void format_text(struct buffer *line, const struct visit *visit)
{
	const struct request *request = visit->request;
	const struct response *response = visit->response;
	char time[TIME_TEXT_SIZE];

	buffer_add_text(line, time_format(time, TIME_RFC3339, visit->ended));
	add_field(line, " info  ", request->method_name);
	add_field(line, " ", request->raw_path);
	add_count(line, " ", (uint64_t)response->status);
	add_count(line, " bytes_in=", visit->received);
	add_count(line, " bytes_out=", response->sent);
	buffer_add_text(line, " latency_ms=");
	add_milliseconds(line, visit->duration);
	add_field(line, " caller=", response->notes.caller);
	add_field(line, " client=", request->client);
	add_field(line, " host=", request->host);
	add_word(line, " api=", api_name(visit->api));
	add_word(line, " operation=", visit->operation);
	add_word(line, " request_id=", request->id);
	if (response->notes.error)
		add_word(line, " error=", response->notes.error);
	if (!visit->whole)
		buffer_add_text(line, " cut_off=true");
	if (*visit->span.trace_id)
		add_word(line, " trace_id=", visit->span.trace_id);
	buffer_add_char(line, '\n');
}

void access_log_add(struct access_log *log, const struct visit *visit)
{
	SCOPED(buffer) line = {0};

	buffer_reserve(&line, LINE_ROOM);
	(log->server->log.json ? format_json : format_text)(&line, visit);
	if (!outbox_add(log->outbox, &line))
		metrics_add(log->server->metrics, COUNTER_LINES_DROPPED, 1);
}
