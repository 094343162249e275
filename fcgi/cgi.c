#include "cgi.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define TARGET "REQUEST_URI"

/*
 * The body comes through a pipe, which ends in the same way whether the client
 * finished or died. Only CONTENT_LENGTH tells the two apart.
 */
struct input {
	struct reader reader;
	bool has_length;
	uint64_t left; /* of that length */
};

struct exchange {
	struct input input;
	struct channel channel;
};

static const char *variable(const char *name)
{
	return environment_value(environ, name);
}

bool cgi_is_request(void)
{
	int listening = 0;

	getsockopt(STDIN_FILENO, SOL_SOCKET, SO_ACCEPTCONN, &listening, &(socklen_t){sizeof(int)});
	return *variable("REQUEST_METHOD") && !listening;
}

static ssize_t read_some(struct input *input, void *out, size_t size)
{
	size_t wanted = input->has_length ? smaller(size, input->left) : size;
	ssize_t got = wanted > 0 ? TEMP_FAILURE_RETRY(read(STDIN_FILENO, out, wanted)) : 0;

	if (got > 0 && input->has_length)
		input->left -= (uint64_t)got;
	return got;
}

static ssize_t read_input(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct input *input = CONTAINER_OF(reader, struct input, reader);
	ssize_t got = read_some(input, out, size);

	if (!input->has_length && (got != 0 || *variable("HTTP_TRANSFER_ENCODING"))) {
		error_set(err, ERR_INVALID,
			  "a body of unknown length cannot be told from one that was cut off");
		return error_hint(err, "send Content-Length, or let the web server buffer bodies");
	}
	if (got < 0 || (got == 0 && size > 0 && input->left > 0))
		return error_set(err, ERR_INCOMPLETE, "the request's body was cut off");
	return got;
}

static struct input input_of_request(void)
{
	struct input input = {.reader.read = read_input};

	input.has_length = number_parse(variable("CONTENT_LENGTH"), &input.left);
	if (!input.has_length)
		input.left = 0;
	return input;
}

/* fcgiwrap reads no output until it has written the whole body, and answers 502 if it cannot. */
static void skip_input(struct input *input)
{
	char scrap[16 * KIB];

	if (!input->has_length && !*variable("HTTP_TRANSFER_ENCODING"))
		return;
	while (read_some(input, scrap, sizeof(scrap)) > 0)
		;
}

static bool write_output(const char *bytes, size_t length)
{
	while (length > 0) {
		ssize_t sent = TEMP_FAILURE_RETRY(write(STDOUT_FILENO, bytes, length));

		if (sent < 0)
			return false;
		bytes += sent;
		length -= (size_t)sent;
	}
	return true;
}

static int send_output(struct channel *channel, const struct iovec *parts, size_t count, bool last,
		       struct error *err)
{
	(void)last;
	skip_input(&CONTAINER_OF(channel, struct exchange, channel)->input);
	for (size_t i = 0; i < count; i++)
		if (!write_output(parts[i].iov_base, parts[i].iov_len))
			return error_set(err, ERR_INCOMPLETE, "the client went away");
	return 0;
}

/*
 * The path and query below the script. REQUEST_URI has them as the client wrote
 * them, but is no part of the standard.
 */
static void find_target(struct buffer *out)
{
	const char *uri = variable(TARGET);
	const char *script = variable("SCRIPT_NAME");
	const char *path = variable("PATH_INFO");
	const char *query = variable("QUERY_STRING");

	if (!*uri) {
		percent_encode(out, *path ? path : "/", "/");
		buffer_printf(out, "%s%s", *query ? "?" : "", query);
	} else if (*path && text_starts_with(uri, script) && uri[strlen(script)] == '/') {
		buffer_add_text(out, uri + strlen(script));
	} else {
		buffer_add_text(out, uri);
	}
}

static int set_target(struct error *err)
{
	SCOPED(buffer) target = {0};

	find_target(&target);
	if (buffer_check(&target, err) < 0)
		return -1;
	return setenv(TARGET, buffer_text(&target), true) < 0 ? error_no_memory(err) : 0;
}

int cgi_answer(const struct server *server, struct error *err)
{
	struct exchange exchange = {.input = input_of_request(), .channel.send = send_output};
	SCOPED(request) request = {0};

	if (set_target(err) < 0 ||
	    request_init(&request, environ, &exchange.input.reader, err) < 0) {
		cgi_refuse();
		return -1;
	}
	if (!server_answer(server, &request, &exchange.channel))
		return error_set(err, ERR_INCOMPLETE, "the response was cut off");
	return 0;
}

void cgi_refuse(void)
{
	static const char head[] = "Status: 503 Service Unavailable\r\n"
				   "Content-Type: text/plain\r\n"
				   "\r\n";
	static const char body[] = "The store cannot be opened. The server's log says why.\n";
	struct input input = input_of_request();

	skip_input(&input);
	if (write_output(head, strlen(head)) && strcmp(variable("REQUEST_METHOD"), "HEAD") != 0)
		write_output(body, strlen(body));
}
