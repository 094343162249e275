#include "http/response.h"

#include "http/escape.h"
#include "http/status.h"
#include "log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* All that a slow download keeps in memory. */
#define BLOCK_SIZE (64 * KIB)
/* A client that has taken this much gets larger blocks, and so nginx is woken less often. */
#define PROVEN_SIZE (8 * MIB)
/* Enough for the usual headers, so that the buffer is allocated once. */
#define HEADERS_ROOM 640
/* nginx answers 502 unless they fit its first buffer, with their framing. */
#define HEADERS_MAX (64 * KIB - 32)

void response_init(struct response *response, const struct request *request,
		   struct channel *channel, const struct log *log)
{
	*response = (struct response){
		.status = 200, .request = request, .channel = channel, .log = log};
	buffer_reserve(&response->headers, HEADERS_ROOM);
}

void response_release(struct response *response)
{
	buffer_release(&response->body);
	buffer_release(&response->headers);
}

void response_header(struct response *response, const char *name, const char *value)
{
	escape_header(&response->headers, name);
	buffer_add_text(&response->headers, ": ");
	escape_header(&response->headers, value);
	buffer_add_text(&response->headers, "\r\n");
}

void response_header_number(struct response *response, const char *name, uint64_t value)
{
	escape_header(&response->headers, name);
	buffer_add_text(&response->headers, ": ");
	buffer_add_number(&response->headers, value);
	buffer_add_text(&response->headers, "\r\n");
}

void response_header_printf(struct response *response, const char *name, const char *format, ...)
{
	SCOPED(buffer) value = {0};
	va_list arguments;

	va_start(arguments, format);
	buffer_vprintf(&value, format, arguments);
	va_end(arguments);
	response->headers.failed |= value.failed;
	response_header(response, name, buffer_text(&value));
}

static bool status_has_body(int status)
{
	return status != 204 && status != 304;
}

static bool sends_body(const struct response *response)
{
	return response->request->method != HTTP_HEAD && status_has_body(response->status);
}

/* CGI takes the status as one more header, in any place. */
static void end_headers(struct response *response, const uint64_t *length)
{
	struct buffer *headers = &response->headers;

	if (length && status_has_body(response->status))
		response_header_number(response, "Content-Length", *length);
	if (!length)
		response_header(response, "X-Accel-Buffering", "no");
	response_header(response, "x-request-id", response->request->id);
	buffer_add_text(headers, "Status: ");
	buffer_add_number(headers, (uint64_t)response->status);
	buffer_add_char(headers, ' ');
	buffer_add_text(headers, http_reason(response->status));
	buffer_add_text(headers, "\r\n\r\n");
}

/* Sends some of the body, after the headers if they are still here. `total` may be NULL. */
static int send_block(struct response *response, struct iovec block, const uint64_t *total,
		      bool last, struct error *err)
{
	struct iovec parts[CHANNEL_PARTS_MAX];
	size_t count = 0;

	if (response->broken)
		return error_set(err, ERR_INCOMPLETE, "the response was cut off");
	if (!response->started) {
		end_headers(response, total);
		if (buffer_check(&response->headers, err) < 0)
			return -1;
		if (response->headers.length > HEADERS_MAX)
			return error_set(err, ERR_METADATA_TOO_LARGE,
					 "the response's headers would be over 64 KiB");
		parts[count++] = (struct iovec){response->headers.data, response->headers.length};
	}
	if (block.iov_len > 0 && sends_body(response)) {
		parts[count++] = block;
		response->sent += block.iov_len;
	}
	response->started = true;
	response->finished = last;
	response->broken = response->channel->send(response->channel, parts, count, last, err) < 0;
	return response->broken ? -1 : 0;
}

static int send_buffered(struct response *response, bool last, struct error *err)
{
	struct iovec block = {response->body.data, response->body.length};
	uint64_t total = response->body.length;

	if (buffer_check(&response->body, err) < 0 ||
	    send_block(response, block, last ? &total : NULL, last, err) < 0)
		return -1;
	if (total > 0)
		buffer_resize(&response->body, 0);
	return 0;
}

int response_flush(struct response *response, struct error *err)
{
	return send_buffered(response, false, err);
}

static int send_blocks(struct response *response, struct reader *source, uint64_t length,
		       void *block, struct error *err)
{
	for (uint64_t left = length; left > 0;) {
		size_t size =
			smaller(left, length - left < PROVEN_SIZE ? BLOCK_SIZE : CHANNEL_BULK_SIZE);
		ssize_t got = reader_fill(source, block, size, err);

		if (got < 0)
			return -1;
		if ((size_t)got < size)
			return error_set(err, ERR_CHANGED, "the body ended before its length");
		left -= size;
		if (send_block(response, (struct iovec){block, size}, &length, left == 0, err) < 0)
			return -1;
	}
	return 0;
}

int response_stream(struct response *response, struct reader *source, uint64_t length,
		    struct error *err)
{
	if (length == 0 || !sends_body(response))
		return send_block(response, (struct iovec){0}, &length, true, err);

	void *block =
		malloc(length > PROVEN_SIZE ? CHANNEL_BULK_SIZE : smaller(length, BLOCK_SIZE));

	if (!block)
		return error_no_memory(err);

	int result = send_blocks(response, source, length, block, err);

	free(block);
	return result;
}

void response_abort(struct response *response)
{
	response->broken = true;
}

void response_log_failure(const struct response *response, const struct error *failure)
{
	int status = http_status(failure->code);
	bool ours = status >= 500 && status != 501 && failure->code != ERR_OVERLOADED &&
		    failure->code != ERR_QUOTA;

	log_failure(response->log, ours ? LOG_ERROR : LOG_DEBUG, response->request->id, failure);
}

bool response_fail(struct response *response, const struct error *failure)
{
	response_log_failure(response, failure);
	response->notes.error = failure->reason ? failure->reason : http_error_name(failure->code);
	if (response->started) {
		response_abort(response);
		return false;
	}
	struct response_notes notes = response->notes;

	response_release(response);
	response_init(response, response->request, response->channel, response->log);
	response->notes = notes;
	response->status = http_status(failure->code);
	if (failure->code == ERR_OVERLOADED)
		response_header(response, "Retry-After", "1");
	if (failure->code == ERR_RANGE)
		response_header_printf(response, "Content-Range", "bytes */%" PRIu64,
				       failure->size);
	return true;
}

bool response_finish(struct response *response)
{
	struct error err;

	if (response->finished || response->broken)
		return !response->broken;
	if (send_buffered(response, true, &err) == 0)
		return true;
	return response_fail(response, &err) && send_buffered(response, true, &err) == 0;
}
