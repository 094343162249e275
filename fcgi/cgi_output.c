#include "cgi_output.h"

#include <objctl/text.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LENGTH_HEADER "Content-Length: "

void cgi_output_release(struct cgi_output *output)
{
	buffer_release(&output->held_headers);
	if (output->held_body >= 0)
		close(output->held_body);
}

static bool write_whole(int fd, const char *bytes, size_t length)
{
	while (length > 0) {
		ssize_t sent = TEMP_FAILURE_RETRY(write(fd, bytes, length));

		if (sent < 0)
			return false;
		bytes += sent;
		length -= (size_t)sent;
	}
	return true;
}

static int send_bytes(const char *bytes, size_t length, struct error *err)
{
	if (!write_whole(STDOUT_FILENO, bytes, length))
		return error_set(err, ERR_INCOMPLETE, "the client went away");
	return 0;
}

static bool lacks_length(const char *headers)
{
	return !text_starts_with(headers, LENGTH_HEADER) && !strstr(headers, "\n" LENGTH_HEADER);
}

static int open_temporary(void)
{
	const char *directory = environment_value(environ, "TMPDIR");

	return open(*directory ? directory : "/var/tmp", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
}

static int hold(struct cgi_output *output, struct iovec bytes, struct error *err)
{
	if (output->held_body < 0)
		output->held_body = open_temporary();
	if (output->held_body < 0 || !write_whole(output->held_body, bytes.iov_base, bytes.iov_len))
		return error_errno(err, "cannot hold the response in a temporary file");
	output->held_length += bytes.iov_len;
	return 0;
}

int cgi_output_add(struct cgi_output *output, struct iovec bytes, bool last, struct error *err)
{
	struct buffer *headers = &output->held_headers;

	if (headers->length > 0)
		return hold(output, bytes, err);
	if (!output->started && !last && !output->never_hold) {
		buffer_add(headers, bytes.iov_base, bytes.iov_len);
		if (buffer_check(headers, err) < 0)
			return -1;
		if (lacks_length(headers->data))
			return 0;
		buffer_resize(headers, 0);
	}
	output->started = true;
	return send_bytes(bytes.iov_base, bytes.iov_len, err);
}

int cgi_output_finish(struct cgi_output *output, bool whole, struct error *err)
{
	char block[64 * KIB];

	if (output->held_headers.length == 0)
		return 0;

	ssize_t length = snprintf(block, sizeof(block), LENGTH_HEADER "%" PRIu64 "\r\n",
				  output->held_length + !whole);

	if (send_bytes(block, (size_t)length, err) < 0 ||
	    send_bytes(output->held_headers.data, output->held_headers.length, err) < 0)
		return -1;
	for (uint64_t done = 0; done < output->held_length; done += (uint64_t)length) {
		length = pread(output->held_body, block,
			       smaller(sizeof(block), output->held_length - done), (off_t)done);
		if (length <= 0)
			return error_errno(err, "cannot read the response back");
		if (send_bytes(block, (size_t)length, err) < 0)
			return -1;
	}
	return 0;
}
